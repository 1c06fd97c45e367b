"""Constant-price tables and volume series."""
