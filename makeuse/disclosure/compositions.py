"""The ways to read a cell that comes from a sample. It must be safe under each of them.

1. As weighted, which is how the cell was made.
2. With every reduction undone: weights below one, and scaling down to a total.
3. As the frame has it, where what the weights add belongs to the establishments that sent no return.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.disclosure.rules import Composition, entries_at

# Returns that exceed their industry's output by less are taken to agree with it, as balancing moves cells that much.
SCALED_DOWN = 0.98
# Returns of more than twice their industry's output are in the wrong unit, and not their enterprises' true figures.
MOST_UNDONE = 2.0


@dataclass(frozen=True, eq=False)
class PlacedReturns:
    """The `returns`, with `who` for each one's enterprise and `cell` for its cell, or -1.

    `shares` is cells by enterprises, and a row sums to one or is empty. `attributed` is cells by industries: the cells
    that no return gives, and that go to the industry's enterprises. `output` is each industry's, once balanced.
    """

    returns: pd.DataFrame
    enterprises: pd.Index
    shares: sparse.csr_array
    attributed: sparse.csr_array
    output: pd.Series

    def compositions(self, unreported: pd.DataFrame) -> list[Composition]:
        """In shares of each cell. A census that was not scaled down has only the first."""
        value, own, reported = self._value, self._own, self._reported
        unnamed = self._unanswered.astype(float)
        found = [self._composition(value, np.minimum(own, value), reported, unnamed)]
        undone = np.where(self._scaling < SCALED_DOWN, np.minimum(1 / self._scaling, MOST_UNDONE), 1.0)
        if ((whole := np.maximum(own, value) * undone) > value * (1 + 1e-9)).any():
            found.append(self._composition(whole, own * undone, reported, unnamed))
        if len(unreported):
            found.append(self._as_in_frame(unreported))
        return found

    def _composition(self, amounts: Floats, own: Floats, reported: Floats, unnamed: Floats) -> Composition:
        return Composition(
            self._shares_of(amounts),
            unnamed,
            None if np.allclose(own, amounts, rtol=1e-9, atol=0) else self._shares_of(own),
            None if (reported == 1).all() else self._shares_of(amounts * reported),
        )

    def _as_in_frame(self, unreported: pd.DataFrame) -> Composition:
        """Respondents keep their own figures. The rest of each cell goes to the others by their sizes in the frame."""
        industries, returns = self.output.index, self.returns
        absent = industries.isin(unreported["industry"].unique())
        own = np.minimum(self._own / np.maximum(self._scaling, 1), self._value)
        kept = np.where(returns["industry"].isin(industries[absent]), own, self._value)

        gross = self._gross.sum(axis=1)
        rest = self._by_cell(self._value - kept, self._industry, len(industries))
        rest = sparse.diags_array(1 / np.where(gross > 0, gross, 1)) @ rest
        # Where nobody in an industry responded, its cells belong wholly to those who did not.
        silent = sparse.diags_array(self._unanswered * 1.0) @ self.attributed @ sparse.diags_array(absent * 1.0)
        rest = rest + silent

        line = industries.get_indexer(unreported["industry"])
        who, share = self.enterprises.get_indexer(unreported["enterprise"]), unreported["share"].to_numpy()
        named = (unreported["enterprise"] != "").to_numpy()
        others = entries(share[named], line[named], who[named], (len(industries), len(self.enterprises)))
        small = np.bincount(line[~named], share[~named], len(industries))
        unnamed = self._unanswered - silent.sum(axis=1) + rest @ small
        return Composition(sparse.csr_array(self._shares_of(kept) + rest @ others), unnamed, rule="frame")

    def _shares_of(self, amounts: Floats) -> sparse.csr_array:
        """The shares, had each return been this amount and the cells stayed as large."""
        if amounts is self._value:
            return self.shares
        shares, by_cell = self.shares.tocoo(), self._by_cell(amounts, self._who, len(self.enterprises))
        ratio = entries_at(by_cell, shares.row, shares.col) / entries_at(self._gross, shares.row, shares.col)
        return entries(shares.data * ratio, shares.row, shares.col, shares.shape)

    def _by_cell(self, amounts: Floats, column: Integers, width: int) -> sparse.csr_array:
        """Sum an amount of each return by cell and `column`. An attributed cell has all its industry's returns."""
        cell, industry = self.returns["cell"].to_numpy(), self._industry
        placed, known = (cell >= 0) & (column >= 0), (industry >= 0) & (column >= 0)
        direct = entries(amounts[placed], cell[placed], column[placed], (self.shares.shape[0], width))
        whole = entries(amounts[known], industry[known], column[known], (len(self.output), width))
        return sparse.csr_array(direct + self.attributed @ whole)

    @cached_property
    def _gross(self) -> sparse.csr_array:
        return self._by_cell(self._value, self._who, len(self.enterprises))

    @cached_property
    def _unanswered(self) -> Flags:
        return np.asarray(np.diff(self.shares.indptr) == 0)

    @cached_property
    def _who(self) -> Integers:
        return np.asarray(self.returns["who"].to_numpy())

    @cached_property
    def _industry(self) -> Integers:
        return np.asarray(self.output.index.get_indexer(self.returns["industry"]))

    @cached_property
    def _value(self) -> Floats:
        return np.asarray(self.returns["value"].abs(), float)

    @cached_property
    def _own(self) -> Floats:
        own = np.abs(self.returns.get("own", self.returns["value"]).to_numpy(float))
        # A gain and a loss at two establishments may cancel until they are weighted.
        return np.where(own > 0, own, self._value)

    @cached_property
    def _reported(self) -> Floats:
        """The share of each return that was not imputed."""
        imputed = self.returns["imputed"].abs().to_numpy(float) if "imputed" in self.returns else 0.0
        share = 1 - imputed / self._own
        return np.where(share > 1e-9, share, 0.0)

    @cached_property
    def _scaling(self) -> Floats:
        """For each return, its industry's output over the output that the weighted returns give."""
        made = self.returns[self.returns["table_name"] == "make"].groupby("industry")["value"].sum()
        factors = (self.output / made).loc[lambda factor: (factor > 0) & np.isfinite(factor)]
        return np.asarray(self.returns["industry"].map(factors).astype(float).fillna(1.0))


def entries(values: Floats, rows: Integers, columns: Integers, shape: tuple[int, int]) -> sparse.csr_array:
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix.eliminate_zeros()
    return matrix
