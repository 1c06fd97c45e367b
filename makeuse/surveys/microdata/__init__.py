"""Household microdata to family spending: groups, periods, imputation, means and standard errors."""
