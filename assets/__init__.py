"""Dagster assets, one for each of the library's stages."""
