"""Coefficients, multipliers and impacts."""
