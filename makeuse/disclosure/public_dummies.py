"""A level of a release without nulls: what each line hides goes through dummy codes."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.compilation.hidden.entropy_estimates import least_entropy
from makeuse.compilation.hidden.hidden_system import Hidden
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import DUMMY_PREFIX, LEAKAGE_KINDS, SUPPLY_KINDS
from makeuse.core.matrices import to_cells, to_matrix
from makeuse.disclosure.public_tables import PublishedLevel, at_producers_prices, pooled, visible_cells

DUMMY_MAKE = ("CONF_MAKE", "Confidential output")
DUMMY_USE = ("CONF_USE", "Confidential purchases")


def with_dummies(published: PublishedLevel) -> Accounts:
    """Balanced accounts in which what each line hides passes through a dummy industry and commodity."""
    visible, published = visible_cells(published), pooled(published)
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
        return _with_trade_apart(at_producers_prices(codes, make, use), published.accounts.use.isna(), sold, bought)
    return at_producers_prices(codes, make, use)


def _with_trade_apart(accounts: Accounts, hidden: pd.DataFrame, sold: pd.Series, bought: pd.Series) -> Accounts:
    """Move an estimate of each commodity's hidden supply and exports from the dummy industry to dummy categories.

    As purchases of the dummy industry, hidden imports would be no leakage. Each dummy category, such as
    `CONF_IMPORTS`, has the kind of the cells that it stands for, and sums to zero through the dummy commodity.
    """
    codes, dummy = accounts.classifications, DUMMY_USE[0]
    cells = to_cells(hidden, "row", "col")
    kinds = codes.final_demand["kind"].reindex(cells["col"]).set_axis(cells.index)
    apart = kinds.isin(LEAKAGE_KINDS) & cells["row"].isin(codes.commodities.index)
    if not apart.any():
        return accounts
    cells["value"] = _estimated(accounts, cells, kinds, sold, bought)
    # Where nothing else is hidden in a row, its estimates must leave exactly nothing with the dummy industry.
    whole = apart.groupby(cells["row"]).all()
    first = cells.index[~cells["row"].duplicated() & cells["row"].map(whole)]
    cells.loc[first, "value"] += (sold - cells.groupby("row")["value"].sum())[cells.loc[first, "row"]].to_numpy()

    present = pd.Index(sorted({*kinds[apart]}), dtype=str)
    moved = to_matrix(cells.assign(kind=kinds)[apart], "row", "kind", codes.inputs, present)
    make, use = accounts.make.copy(), accounts.use.copy()
    taken = moved.sum(axis=1)
    use[dummy] = (use[dummy] - taken).mask(use.index.isin(whole.index[whole]), 0.0)
    make.loc[dummy, dummy] = use[dummy].sum()
    moved.loc[dummy] -= moved.sum()
    names = f"{DUMMY_PREFIX}_" + present.str.upper()
    titles = "Confidential " + present.str.replace("_", " ") + " (estimated)"
    added = pd.DataFrame({**dict.fromkeys(codes.final_demand, names), "title": titles, "kind": present}, names)
    codes = replace(codes, final_demand=pd.concat([codes.final_demand, added.drop(codes.purchasers, errors="ignore")]))
    use = use.add(moved.set_axis(names, axis=1), fill_value=0.0).loc[codes.inputs, codes.purchasers]
    return at_producers_prices(codes, make, use)


def _estimated(
    accounts: Accounts, cells: pd.DataFrame, kinds: pd.Series, sold: pd.Series, bought: pd.Series
) -> pd.Series:
    """The least-entropy values of hidden Use cells that add up to what their rows and columns hide."""
    sizes = accounts.use.abs()
    whole = float(sizes.to_numpy().sum()) or 1.0
    rows, columns = (
        cells[side].map(sizes.sum(axis=k)).clip(lower=1e-6 * whole) for side, k in (("row", 1), ("col", 0))
    )
    subsidies = cells["row"].isin(accounts.classifications.of_kind("primary_inputs", "subsidies"))
    guess = rows * columns / whole * np.where(kinds.isin(SUPPLY_KINDS) | subsidies, -1.0, 1.0)
    lines = np.r_[sold.index.get_indexer(cells["row"]), len(sold) + bought.index.get_indexer(cells["col"])]
    matrix = sparse.csr_array((np.ones(len(lines)), (lines, np.tile(np.arange(len(cells)), 2))))
    targets = np.r_[sold, bought]
    none = np.zeros(len(targets))
    names = sold.add_prefix("row ").index.append(bought.add_prefix("column ").index)
    system = Hidden(names, matrix, targets, none, none, none == 0, none != 0)
    return least_entropy(system, guess, np.where(kinds == "inventories", 1.0, 1e-3))
