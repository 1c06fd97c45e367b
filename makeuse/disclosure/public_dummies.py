"""A level of a release without nulls: what each line hides goes through dummy codes."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.compilation.hidden.entropy_estimates import least_entropy
from makeuse.compilation.hidden.hidden_system import HiddenSystem
from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import regroup
from makeuse.core.classifications import DUMMY_PREFIX, LEAKAGE_KINDS, SUPPLY_KINDS
from makeuse.core.matrices import to_cells, to_matrix
from makeuse.disclosure.controlled_rounding import nearest
from makeuse.disclosure.public_tables import PublishedLevel, at_producers_prices, pooled, pools, visible_cells

DUMMY_MAKE = ("CONF_MAKE", "Confidential output")
DUMMY_USE = ("CONF_USE", "Confidential purchases")


def with_dummies(released: PublishedLevel, unit: float) -> Accounts:
    """Balanced accounts, in multiples of `unit`, in which what each line hides passes through dummy codes."""
    visible, published = visible_cells(released, pools(released)), pooled(released)
    make, use = visible.make, visible.use

    def rest(shown: pd.DataFrame, with_nulls: pd.DataFrame, *dimensions: str) -> pd.Series:
        """What each row with a null hides: the rest of its total."""
        return (published.total(*dimensions) - shown.sum(axis=1))[with_nulls.index[with_nulls.isna().any(axis=1)]]

    made_by = rest(make, published.accounts.make, "industries")
    made_of = rest(make.T, published.accounts.make.T, "commodities")
    sold = rest(use, published.accounts.use, "commodities", "primary_inputs")
    bought = rest(use.T, published.accounts.use.T, "industries", "final_demand")

    codes = published.accounts.classifications
    for dummy, lines in ((DUMMY_MAKE, made_by), (DUMMY_USE, sold)):
        codes = codes.with_dummy(*dummy) if len(lines) else codes
    make = make.reindex(index=codes.industries.index, columns=codes.commodities.index).fillna(0.0)
    use = use.reindex(index=codes.inputs, columns=codes.purchasers).fillna(0.0)
    if len(made_by):
        code = DUMMY_MAKE[0]
        make.loc[made_by.index, code] += made_by
        make.loc[code, made_of.index] += made_of
        use.loc[code, code] += made_by.sum()
    if len(sold):
        code = DUMMY_USE[0]
        use.loc[code, bought.index] += bought
        use.loc[sold.index, code] += sold
        make.loc[code, code] += sold.sum()
    found = _with_trade_apart(at_producers_prices(codes, make, use), released, sold, bought, unit)
    # Sums of decimal fractions leave floating-point error.
    make, use = (pd.DataFrame(nearest(table.to_numpy(), unit), *table.axes) for table in (found.make, found.use))
    return at_producers_prices(found.classifications, make, use)


def _with_trade_apart(
    accounts: Accounts, released: PublishedLevel, sold: pd.Series, bought: pd.Series, unit: float
) -> Accounts:
    """Move an estimate of each commodity's hidden supply and exports from the dummy industry to dummy categories.

    As purchases of the dummy industry, hidden imports would be no leakage. Each dummy category, such as
    `CONF_IMPORTS`, has the kind of the cells that it stands for. A negative cell of the dummy commodity offsets it,
    so that published totals still hold. Supply and exports whose totals are hidden leave their pool in the same way.
    """
    codes, dummy = accounts.classifications, DUMMY_USE[0]
    groups, categories = pools(released), released.accounts.classifications.broad_kinds("final_demand")
    unpooled = {**groups, "final_demand": categories.index.to_series()}
    hidden = to_cells(regroup(released.accounts, unpooled).use.isna(), "row", "col").assign(shown=False)
    in_pool = categories.index[groups["final_demand"] != categories.index]
    shown = to_cells(visible_cells(released, unpooled).use[in_pool], "row", "col").assign(shown=True)
    cells = pd.concat([hidden, shown], ignore_index=True)
    cells["kind"] = categories.reindex(cells["col"]).to_numpy()
    cells["pooled"] = cells["col"].isin(in_pool)
    cells["col"] = cells["col"].replace(groups["final_demand"][in_pool].to_dict())
    cells["apart"] = cells["kind"].isin(LEAKAGE_KINDS) & cells["row"].isin(codes.commodities.index)
    hidden = cells[~cells["shown"]]
    if not hidden["apart"].any():
        return accounts
    values = pd.Series(nearest(_estimated(accounts, hidden, sold, bought).to_numpy(), unit), hidden.index)
    # Where nothing else is hidden in a row, its estimates must leave exactly nothing with the dummy industry.
    emptied = hidden.groupby("row")["apart"].all().loc[lambda every: every].index
    first = hidden.loc[~hidden["row"].duplicated() & hidden["row"].isin(emptied), "row"]
    values.loc[first.index] += (sold - values.groupby(hidden["row"]).sum())[first].to_numpy()
    cells.loc[values.index, "value"] = values

    cells = cells[cells["apart"]]
    cells = cells.assign(category=f"{DUMMY_PREFIX}_" + cells["kind"].str.upper())
    kinds = cells.groupby("category")["kind"].first().drop(codes.purchasers, errors="ignore").rename_axis(None)
    titles = "Confidential " + kinds.str.replace("_", " ") + " (estimated)"
    added = pd.DataFrame({**dict.fromkeys(codes.final_demand, kinds.index), "title": titles, "kind": kinds})
    codes = replace(codes, final_demand=pd.concat([codes.final_demand, added]))
    estimated = cells[~cells["shown"]]
    taken = [
        cells.assign(col=cells["col"].where(cells["shown"], dummy)),
        estimated.assign(row=dummy, col=estimated["col"].where(estimated["pooled"], estimated["category"])),
    ]
    use = accounts.use.reindex(columns=codes.purchasers, fill_value=0.0)
    use += to_matrix(cells, "row", "category", *use.axes) - to_matrix(pd.concat(taken), "row", "col", *use.axes)
    use.loc[emptied, dummy] = 0.0
    make = accounts.make.copy()
    make.loc[dummy, dummy] = use[dummy].sum()
    return at_producers_prices(codes, make, use)


def _estimated(accounts: Accounts, cells: pd.DataFrame, sold: pd.Series, bought: pd.Series) -> pd.Series:
    """The least-entropy values of hidden Use cells that add up to what their rows and columns hide."""
    sizes = accounts.use.abs()
    whole = float(sizes.to_numpy().sum()) or 1.0
    rows, columns = (
        cells[side].map(sizes.sum(axis=k)).clip(lower=1e-6 * whole) for side, k in (("row", 1), ("col", 0))
    )
    subsidies = cells["row"].isin(accounts.classifications.of_kind("primary_inputs", "subsidies"))
    guess = rows * columns / whole * np.where(cells["kind"].isin(SUPPLY_KINDS) | subsidies, -1.0, 1.0)
    lines = np.r_[sold.index.get_indexer(cells["row"]), len(sold) + bought.index.get_indexer(cells["col"])]
    matrix = sparse.csr_array((np.ones(len(lines)), (lines, np.tile(np.arange(len(cells)), 2))))
    targets = np.r_[sold, bought]
    none = np.zeros(len(targets))
    names = sold.add_prefix("row ").index.append(bought.add_prefix("column ").index)
    system = HiddenSystem(names, matrix, targets, none, none, none == 0, none != 0)
    return least_entropy(system, guess, np.where(cells["kind"] == "inventories", 1.0, 1e-3))
