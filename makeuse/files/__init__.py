"""Read and validate a project's files."""
