"""The Make and Use tables extended by the household sectors (Cloutier 1992, figures 3-1 and 3-2)."""

import numpy as np
import pandas as pd

from makeuse.models.national.closed_model import ClosedModel
from makeuse.models.national.coefficients import CANCELLED

HOUSEHOLDS = "(households) "
SAVINGS = "(savings)"
TRANSFERS = "(transfers)"


def extended_tables(closed: ClosedModel) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Make and Use at producers' prices. Every commodity, kind of income, industry and household sector balances."""
    accounts, sectors = closed.open.tables, closed.sectors
    paid = sectors.paid.drop(columns=closed.categories)
    paid = paid.join(closed.earnings_of_staff(sectors.spending, real=False).add_prefix(HOUSEHOLDS))
    use = accounts.use.drop(columns=closed.categories).join(sectors.spending.add_prefix(HOUSEHOLDS))
    moved = paid.groupby(level="source").sum()
    taken = moved.reindex(use.index, columns=use.columns, fill_value=0.0).to_numpy()
    left = use.to_numpy() - taken
    use = pd.DataFrame(np.where(np.abs(left) <= CANCELLED * np.abs(taken), 0.0, left), use.index, use.columns)

    kinds = [f"(income) {source} / {rank}" if rank else f"(income) {source}" for source, rank in paid.index]
    transfers = sectors.transfers.add_prefix(f"{TRANSFERS} ")
    income = sectors.received.set_axis(kinds, axis=1).join(transfers).add_prefix(HOUSEHOLDS, axis=0)
    savings = closed.budgets["savings"].add_prefix(HOUSEHOLDS).to_frame(SAVINGS).T
    rows = [use, paid.set_axis(kinds), transfers.sum().to_frame(TRANSFERS), savings]
    return _stacked([accounts.make, income]), _stacked(rows)


def _stacked(blocks: list[pd.DataFrame]) -> pd.DataFrame:
    columns = pd.Index(list(dict.fromkeys(code for block in blocks for code in block.columns.tolist())), dtype=str)
    return pd.concat([block.reindex(columns=columns, fill_value=0.0) for block in blocks])
