"""The warehouse: versions, the current build and the DuckDB file."""
