"""What the cells under each total add up to."""

import pandas as pd

from makeuse.compilation.estimates import Estimates
from makeuse.core.accounts import Accounts


def block_sums(accounts: Accounts, estimates: Estimates) -> pd.DataFrame:
    """The totals, with the `sum` of their cells in the accounts and the `size`, the sum of absolute values."""
    grids = {
        name: (table.to_numpy(), *({code: k for k, code in enumerate(axis)} for axis in table.axes))
        for name, table in (("make", accounts.make), ("use", accounts.use_purchasers))
    }
    sums, sizes = [], []
    for table, rows, columns in estimates.blocks():
        values, down, across = grids[table]
        block = values[[[down[code]] for code in rows], [across[code] for code in columns]]
        sums.append(block.sum())
        sizes.append(abs(block).sum())
    return estimates.totals.assign(sum=pd.array(sums, "float64"), size=pd.array(sizes, "float64"))
