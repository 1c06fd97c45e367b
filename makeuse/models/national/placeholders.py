"""Empty industries in which an office has put a tiny output, such as 0.000001, to avoid dividing by zero."""

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.models.national.coefficients import column_shares, industry_output

# An output is a placeholder if it is below both this share of all output and this many units of the tables.
_SHARE, _UNITS = 1e-7, 0.1
# So is an output of up to this share, if the industry buys all of it and nothing else.
_SHARE_IF_ISOLATED = 1e-3
# Inputs of more than this many times a placeholder output are real ones.
LARGEST_RATIO = 100.0


def placeholder_industries(accounts: Accounts) -> pd.Index:
    """The ratios of a placeholder mean nothing, and one on the diagonal of Use would make the model singular."""
    output = industry_output(accounts)
    size, whole = output.abs(), output.abs().sum()
    small = output.index[(output != 0) & (size <= _SHARE_IF_ISOLATED * whole)]
    if small.empty:
        return small
    size, bought = size[small], accounts.use[small]
    own = (column_shares(accounts.make).loc[small].T * bought.loc[accounts.make.columns]).sum()
    isolated = ((own - output[small]).abs() <= 0.01 * size) & (bought.abs().sum() <= 1.01 * size)
    return small[(isolated | (size <= min(_SHARE * whole, _UNITS))).to_numpy()]
