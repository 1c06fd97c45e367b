"""Market shares and input coefficients. Zero output gives zero coefficients, never an epsilon."""

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts

# A sum this much smaller than its terms is floating-point error, and counts as zero.
CANCELLED = 1e-11


def column_totals(matrix: pd.DataFrame) -> pd.Series:
    """Column sums, exactly zero where the cells cancel."""
    values = matrix.to_numpy(float)
    sums = values.sum(axis=0)
    return pd.Series(np.where(np.abs(sums) <= CANCELLED * np.abs(values).sum(axis=0), 0.0, sums), matrix.columns)


def per_unit(matrix: pd.DataFrame, totals: pd.Series) -> pd.DataFrame:
    """Each column over its total; zero where that is zero."""
    by = totals[matrix.columns].to_numpy(float)
    values = np.divide(matrix.to_numpy(float), by, out=np.zeros(matrix.shape), where=by != 0)
    return pd.DataFrame(values, matrix.index, matrix.columns, copy=False)


def column_shares(matrix: pd.DataFrame) -> pd.DataFrame:
    return per_unit(matrix, column_totals(matrix))


def industry_output(accounts: Accounts) -> pd.Series:
    """g: each industry's output, exactly zero where its cells cancel."""
    return column_totals(accounts.make.T)


def input_coefficients(accounts: Accounts) -> pd.DataFrame:
    """B above H: commodities and primary inputs per unit of each industry's output."""
    return per_unit(accounts.use[accounts.make.index], industry_output(accounts))


def scrap_coefficients(accounts: Accounts) -> pd.DataFrame:
    """p: scrap commodities by industries, per unit of output."""
    scrap = accounts.classifications.of_kind("commodities", "scrap")
    return per_unit(accounts.make[scrap].T, industry_output(accounts))


def market_shares(accounts: Accounts) -> pd.DataFrame:
    """D = V / q. Demand for scrap calls for no output: its column is zero, and each row is divided by 1 - p."""
    shares = column_shares(accounts.make)
    scrap = scrap_coefficients(accounts)
    if scrap.empty:
        return shares
    shares.loc[:, scrap.index] = 0.0
    rest = 1 - scrap.sum()
    return per_unit(shares.T, rest.where(rest.abs() > CANCELLED, 0.0)).T
