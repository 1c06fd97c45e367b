"""Each enterprise's contribution to each balanced cell.

A balanced cell at producers' prices is not the sum of its returns, so the returns give only the shares.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.compilation.hidden.feasible_intervals import NOBODY
from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.disclosure.absent_plants import unreported_shares
from makeuse.disclosure.compositions import PlacedReturns, entries
from makeuse.disclosure.release_cells import CELL, all_cells
from makeuse.disclosure.rules import Composition


@dataclass(frozen=True, eq=False)
class Contributions:
    """`compositions` say who makes up each cell, in absolute values. The first is the cell as it was weighted.

    `signs` has the sign that anyone would expect of each cell, or 0 where it could be either. `margins` is cells by
    cells: what each receives as margins on another. `detail` has the cells that are not zero, and a few spare zeros.
    """

    detail: pd.DataFrame
    enterprises: pd.Index
    compositions: tuple[Composition, ...]
    signs: Floats
    margins: sparse.csr_array

    @property
    def amounts(self) -> sparse.csr_array:
        return self.compositions[0].amounts

    @property
    def sole(self) -> Integers:
        """Each cell's only contributor, or NOBODY. It is taken to know the cell, whatever was weighted or imputed."""
        owners = np.full(len(self.detail), NOBODY)
        for cells in reversed(self.compositions):
            alone = (np.diff(cells.amounts.indptr) == 1) & (cells.unnamed == 0)
            owners[alone] = cells.amounts.indices[cells.amounts.indptr[:-1][alone]]
        return owners

    @property
    def room(self) -> Floats:
        """How far each cell could plausibly lie from its value, either way."""
        size = np.abs(self.detail["value"].to_numpy())
        return np.asarray(np.where(self.signs == 0, np.maximum(size, self.amounts.sum(axis=1)), size))


def cell_contributions(accounts: Accounts, returns: pd.DataFrame, frame: pd.DataFrame | None = None) -> Contributions:
    """Share each cell among enterprises. `returns` are the surveys' by cell, and `frame` is from `frame_plants`."""
    cells = all_cells(accounts)
    values = cells["value"].to_numpy()
    returns = returns[returns["value"] != 0].sort_values(["enterprise", "industry", *CELL, "value"])
    absent = unreported_shares(frame, returns)
    enterprises = pd.Index(
        sorted({*returns["enterprise"].unique(), *absent["enterprise"][absent["enterprise"] != ""]}), dtype=str
    )
    who = enterprises.get_indexer(returns["enterprise"])
    where = cells.index.get_indexer(pd.MultiIndex.from_frame(returns[CELL]))
    returns = returns.assign(who=who, cell=where)

    placed = where >= 0
    shape = (len(cells), len(enterprises))
    signed = entries(returns["value"].to_numpy(float)[placed], where[placed], who[placed], shape)
    unreported = (values != 0) & (np.diff(signed.indptr) == 0)
    bought = accounts.use_purchasers.stack().reindex(cells.index.droplevel(0), fill_value=0.0).to_numpy()
    is_use = cells.index.get_level_values("table_name") == "use"
    unreported |= is_use & (bought != 0) & (np.diff(signed.indptr) == 0)
    attributed = _industry_cells(accounts, cells.index, unreported)
    signed = signed + _attributed(accounts, cells.index, attributed, returns, len(enterprises))

    gross = abs(signed).sum(axis=1)
    mixed = np.abs(signed.sum(axis=1)) < gross * (1 - 1e-9)
    shares = sparse.diags_array(1 / np.where(gross > 0, gross, 1)) @ abs(signed)
    margins = _margin_flows(accounts, cells.index)
    own = np.abs(values - margins.sum(axis=1))
    own[own <= 1e-12 * np.abs(values)] = 0
    # Where gains and losses cancel in a cell, each contribution keeps its gross size.
    spread = sparse.diags_array(np.where(mixed, np.maximum(own, gross), own)) + abs(margins)

    c = accounts.classifications
    either_sign = cells.index.get_level_values("row").isin(c.of_kind("primary_inputs", "surplus"))
    either_sign |= cells.index.get_level_values("col").isin(c.of_kind("final_demand", "inventories"))
    unsigned = mixed & is_use & either_sign
    signs = np.where(values == 0, _spare_zeros(accounts, cells.index), np.sign(values))
    # A cell that the ledger or the margins made zero has no contributors, whatever the returns say.
    spread = sparse.diags_array(((values != 0) | unsigned).astype(float)) @ spread
    kept = np.flatnonzero((signs != 0) | unsigned)
    placed_returns = PlacedReturns(returns, enterprises, sparse.csr_array(shares), attributed, accounts.industry_output)
    return Contributions(
        cells.iloc[kept].reset_index(),
        enterprises,
        tuple(found.summed(sparse.csr_array(spread)[kept]) for found in placed_returns.compositions(absent)),
        np.where(unsigned, 0.0, signs)[kept],
        abs(margins)[kept][:, kept],
    )


def _spare_zeros(accounts: Accounts, cells: pd.MultiIndex) -> Floats:
    """The signs of cells that may be hidden though zero: another source and another outlet for each commodity.

    Without them, a commodity's only buyer would know what its only maker makes, however much else was hidden.
    """
    c = accounts.classifications
    table, row, col = (cells.get_level_values(name) for name in CELL)
    active = accounts.make.columns[(accounts.make != 0).any() | (accounts.use != 0).any(axis=1)[accounts.make.columns]]
    imports, exports = (c.of_kind("final_demand", kind) for kind in ("imports", "exports"))
    outlets = exports if len(exports) else c.final_demand.index.difference(c.of_kind("final_demand", *SUPPLY_KINDS))
    used = (table == "use") & row.isin(active)
    made = (table == "make") & col.isin(active) & row.isin(accounts.make.index[accounts.industry_output != 0])
    return np.select([used & col.isin(outlets), used & col.isin(imports), made & imports.empty], [1.0, -1.0, 1.0])


def _industry_cells(accounts: Accounts, cells: pd.MultiIndex, chosen: Flags) -> sparse.csr_array:
    """Cells by industries: a one for each chosen cell in an industry's row of Make or column of Use."""
    table, row, col = (cells.get_level_values(name) for name in CELL)
    industry = accounts.make.index.get_indexer(row.where(table == "make", col))
    wanted = np.flatnonzero(chosen & (industry >= 0))
    return entries(np.ones(len(wanted)), wanted, industry[wanted], (len(cells), len(accounts.make)))


def _attributed(
    accounts: Accounts, cells: pd.MultiIndex, attributed: sparse.csr_array, returns: pd.DataFrame, enterprises: int
) -> sparse.csr_array:
    """Attribute to a census industry's enterprises the cells of that industry that no return gives.

    Surplus is shared by each one's output less its purchases, and any other cell by their outputs.
    """
    industries = accounts.make.index
    returns = returns[returns["industry"].isin(industries)]

    def by_industry(rows: pd.DataFrame) -> sparse.csr_array:
        line = industries.get_indexer(rows["industry"])
        return entries(rows["value"].to_numpy(float), line, rows["who"].to_numpy(), (len(industries), enterprises))

    def or_else(first: sparse.csr_array, second: sparse.csr_array) -> sparse.csr_array:
        return first + sparse.diags_array((abs(first).sum(axis=1) == 0).astype(float)) @ second

    output = by_industry(returns[returns["table_name"] == "make"])
    purchases = by_industry(returns[(returns["table_name"] == "use") & (returns["col"] == returns["industry"])])
    size = or_else(abs(output), abs(purchases))
    primary = accounts.classifications.of_kind("primary_inputs", "surplus")
    surplus = (cells.get_level_values("table_name") == "use") & cells.get_level_values("row").isin(primary)
    of_surplus, others = (sparse.diags_array(chosen.astype(float)) @ attributed for chosen in (surplus, ~surplus))
    return sparse.csr_array(of_surplus @ or_else(output - purchases, size) + others @ size)


def _margin_flows(accounts: Accounts, cells: pd.MultiIndex) -> sparse.csr_array:
    margins = accounts.margins.sort_values(["commodity", "purchaser", "margin"])
    receivers = margins["margin"].map(accounts.classifications.margins["goes_to"])
    to, source = (
        cells.get_indexer(pd.MultiIndex.from_arrays([["use"] * len(margins), inputs, margins["purchaser"]]))
        for inputs in (receivers, margins["commodity"])
    )
    return entries(margins["value"].to_numpy(float), to, source, (len(cells), len(cells)))
