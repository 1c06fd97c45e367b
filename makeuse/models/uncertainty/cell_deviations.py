"""Each cell's standard deviation, from what is known of how it was made."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.compilation import estimates
from makeuse.compilation.regional.standing_estimates import own_figures
from makeuse.compilation.series.own_tables import REVISED
from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Flags, Floats
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import positions
from makeuse.core.printed_rounding import rounding_explains
from makeuse.core.schemas.interval_tables import CELL_ERRORS
from makeuse.core.settings.regional_settings import Regionalized
from makeuse.files.given_totals import printed_precision
from makeuse.models.uncertainty import error_causes as causes
from makeuse.models.uncertainty.drift import shares, yearly_change
from makeuse.models.uncertainty.error_causes import AGE, BALANCING, HIDDEN, REGIONAL_PATTERN, REGIONAL_TRADE, SAMPLING
from makeuse.models.uncertainty.error_model import places, side_by_side
from makeuse.models.uncertainty.reference_ages import Reference, errors_of
from makeuse.models.uncertainty.sensitivities import over

_CAUSES = ("", AGE, SAMPLING, HIDDEN, BALANCING, REGIONAL_PATTERN, REGIONAL_TRADE, causes.RESIDUAL)
# A revised table is the year's own, and is a third as far off, in variance, as a blend of the benchmarks.
_REVISED = 1 / 3


def is_borrowed(changes: pd.DataFrame) -> pd.Series:
    """A cell that the ledger has set is a report, wherever its first estimate came from."""
    is_set = (
        (changes["ledger_lines"] != "") & (changes["alterability"] == 0) & (changes["first"] != changes["adjusted"])
    )
    return changes["source"].isin([estimates.REFERENCE, REVISED]) & ~is_set


@dataclass(frozen=True, eq=False)
class CellSources:
    """`accounts` has estimates in place of any dummies. `hidden` has the cells that arrived as `x`.

    `changes` and `quality` are the tables `changes` and `survey_cells`. Arrays are in the layout of `conditioning`.
    """

    inputs: Inputs
    accounts: Accounts
    changes: pd.DataFrame
    quality: pd.DataFrame
    hidden: pd.DataFrame

    @cached_property
    def _paid(self) -> Floats:
        return side_by_side(self.accounts, self.accounts.use_purchasers)

    @cached_property
    def _changed(self) -> tuple[np.ndarray, np.ndarray]:
        return places(self.accounts.classifications, self.changes)

    def _of_changes(self, values: pd.Series) -> np.ndarray:
        matrix = np.zeros(self._paid.shape, values.to_numpy().dtype)
        matrix[self._changed] = values.to_numpy()
        return matrix

    def _spread(self, cells: pd.DataFrame, values: pd.Series | float) -> Floats:
        """Cells of codes that this year lacks are left out."""
        codes, matrix = self.accounts.classifications, np.zeros(self._paid.shape)
        i, j = places(codes, cells)
        known = (i >= 0) & (j >= len(codes.purchasers) * (cells["table_name"] == "make").to_numpy())
        matrix[i[known], j[known]] = np.broadcast_to(values, len(cells))[known]
        return matrix

    def errors(self, reference: Reference, drift: float) -> pd.DataFrame:
        """The table `cell_errors`."""
        codes, paid, changes = self.accounts.classifications, self._paid, self.changes
        region, width = self.inputs.settings.regionalized, len(codes.purchasers)
        borrowed, hidden = self._of_changes(is_borrowed(changes)), self._spread(self.hidden, 1.0) > 0
        if region:
            borrowed &= self._spread(own_figures(self.inputs), 1.0) == 0
        is_residual = (changes["source"] == estimates.RESIDUAL) & (changes["alterability"] > 0)
        residual, cause = self._of_changes(is_residual), np.zeros(paid.shape, np.int8)

        # Variances are relative until the margins are taken off.
        variance, age = self._sampled(), np.zeros(paid.shape)
        cause[variance > 0] = _CAUSES.index(SAMPLING)
        moved = self._moved(~borrowed & ~hidden & ~residual)
        cause[moved > variance] = _CAUSES.index(BALANCING)
        variance += moved
        patterned = hidden & self._patterned() if hidden.any() else hidden
        if (old := borrowed | patterned).any():
            years, carried = self._ages(reference, drift, old)
            variance[old], age[old] = np.minimum(carried, causes.WIDEST**2), years
            cause[old] = _CAUSES.index(REGIONAL_PATTERN if region else AGE)
        if (unknown := hidden & ~patterned).any():
            variance[unknown] = self._lumpy(unknown)[unknown]
        cause[hidden] = _CAUSES.index(HIDDEN)
        variance = self._at_producers_prices(variance, cause, age)
        if region:
            self._regionalise(region, variance, cause, borrowed | residual, residual)
        residual &= cause != _CAUSES.index(REGIONAL_TRADE)
        cause[(variance == 0) & ~hidden] = 0
        if cause.any():
            variance[residual], cause[residual] = np.nan, _CAUSES.index(causes.RESIDUAL)

        i, j = np.nonzero(cause)
        made, names = j >= width, codes.inputs.append(codes.purchasers).append(codes.industries.index)
        across = j + len(codes.inputs)
        columns = (
            pd.Index(["use", "make"]).take(made.astype(int)),
            *(names.take(np.where(made, *pair)) for pair in ((across, i), (i, across))),
            pd.Index(_CAUSES).take(cause[i, j]),
            *(values[i, j] for values in (side_by_side(self.accounts), np.sqrt(variance), age)),
        )
        return pd.DataFrame(dict(zip(CELL_ERRORS.names, columns, strict=True)))

    def _lumpy(self, unknown: Flags) -> Floats:
        """H is the geometric mean of what the cell's row and its column hide."""
        size = np.abs(self._paid) * unknown
        tables = np.hsplit(size, [len(self.accounts.classifications.purchasers)])
        lines = np.hstack([np.sqrt(np.outer(own.sum(axis=1), own.sum(axis=0))) for own in tables])
        lumpiness = np.clip((len(self.accounts.make) / causes.LUMPY_INDUSTRIES) ** 1.5, *causes.LUMPINESS)
        return over(lumpiness * lines, size)

    def _patterned(self) -> Flags:
        make, use = self.inputs.extract("reference_make"), self.inputs.extract("reference_use")
        parts = (("make", make["industry"], make["commodity"], make), ("use", use["input"], use["purchaser"], use))
        cells = pd.concat(
            pd.DataFrame({"table_name": table, "row": row, "col": col})[given["value"].fillna(0.0) != 0]
            for table, row, col, given in parts
        )
        return self._spread(cells, 1.0) > 0

    def _sampled(self) -> Floats:
        """A survey may give only a part of a cell, such as its industries' exports, so its error is an amount."""
        if self.quality.empty:
            return np.zeros(self._paid.shape)
        variance = np.zeros(self._paid.shape)
        unsure = (self.quality["standard_error"] != 0) | (self.quality["imputed_share"] > 0)
        for source, cells in self.quality[unsure].groupby("source"):
            guessed = causes.IMPUTED * cells["estimate"].abs()
            amount = cells["standard_error"].fillna(guessed) ** 2 + (guessed * cells["imputed_share"].fillna(0.0)) ** 2
            size = np.maximum(self._spread(cells, cells["estimate"].abs()), np.abs(self._paid))
            variance += over(self._spread(cells, amount), size**2) * self._of_changes(self.changes["source"] == source)
        return variance

    def _moved(self, reported: Flags) -> Floats:
        """A line's gap shows errors of about its size, which the balancer shared out: |move| x the line's moves."""
        moves = np.abs(self._of_changes(self.changes["balanced"] - self.changes["adjusted"])) * reported
        moves[moves < 1e-9 * np.abs(self._paid)] = 0.0
        if not moves.any():
            return np.asarray(moves)
        unit, size = printed_precision(self.inputs), np.abs(self._paid)
        gaps = []
        for axis in (1, 0):
            lines = zip(moves.sum(axis), size.sum(axis), (size > 0).sum(axis), strict=True)
            gaps.append(np.array([0.0 if rounding_explains(*line, unit) else line[0] for line in lines]))
        return over(moves * (gaps[0][:, None] + gaps[1]) / 2, size**2)

    def _ages(self, reference: Reference, drift: float, old: Flags) -> tuple[Floats, Floats]:
        """The age and relative variance of the `old` cells. Both add up from year to year."""
        width = len(self.accounts.classifications.purchasers)
        c, r = (np.hstack(pair)[old] for pair in zip(*map(shares, np.hsplit(self._paid, [width])), strict=True))
        yearly = (causes.AGE_WIDENING * drift * yearly_change(c, r) / causes.Z90) ** 2
        if self.inputs.settings.regionalized:
            return np.zeros(len(yearly)), yearly * causes.REGIONAL_AGE
        made = np.nonzero(old)[1] >= width
        years = np.where(made, reference.ages["make"], reference.ages["use"])
        years = years * np.where(self._of_changes(self.changes["source"] == REVISED)[old], _REVISED, 1.0)
        variance = yearly * years
        for build, weight in reference.builds["make"] or reference.builds["use"]:
            then = errors_of(build)
            is_carried = np.where(made, bool(reference.builds["make"]), bool(reference.builds["use"]))
            age, own = (self._spread(then, v)[old] for v in (then["age"], then["deviation"] / then["value"]))
            # A code that is new since then has the mean age of the cells that there were.
            codes, known = self.accounts.classifications, build.classifications
            is_new = ~codes.inputs.isin(known.inputs)[:, None] | ~(
                codes.purchasers.append(codes.industries.index).isin(known.purchasers)
            )
            if is_new[old].any():
                age[is_new[old]] = (then["age"] * then["value"].abs()).sum() / np.abs(
                    side_by_side(build.accounts)
                ).sum()
            own = np.where(np.isfinite(own) & ~is_new[old], own**2, yearly * age)
            years, variance = years + weight * age * is_carried, variance + weight * own * is_carried
        return years, variance

    def _at_producers_prices(self, relative: Floats, cause: np.ndarray, age: Floats) -> Floats:
        """Margins are as wrong as the purchase that bears them, and their suppliers' cells take on that error."""
        codes, margins = self.accounts.classifications, self.accounts.margins
        i, j = positions(codes.inputs, margins["commodity"]), positions(codes.purchasers, margins["purchaser"])
        to = positions(codes.inputs, margins["margin"].map(codes.margins["goes_to"]))
        kept, value = self._paid.copy(), margins["value"].to_numpy()
        np.subtract.at(kept, (i, j), value)
        variance, passed = relative * kept**2, relative[i, j] * value**2
        np.add.at(variance, (to, j), passed)
        order = np.argsort(passed, kind="stable")
        order = order[(passed[order] > 0) & (cause[to, j][order] == 0) & (cause[i, j][order] > 0)]
        for values in (cause, age):
            values[to[order], j[order]] = values[i[order], j[order]]
        return variance

    def _regionalise(
        self, region: Regionalized, variance: Floats, cause: np.ndarray, estimated: Flags, residual: Flags
    ) -> None:
        """Purchases from the nation are wrong in step with local supply, and sales to it take up the difference.

        The deviation is a share of L sqrt(M / (L + M)), where L is bought in the region and M from the nation.
        """
        codes, use = self.accounts.classifications, self.accounts.use.loc[self.accounts.make.columns]
        if not {region.exports, region.imports} <= {*codes.final_demand.index}:
            return
        count, (sold, bought) = len(use), codes.purchasers.get_indexer([region.exports, region.imports])
        exports = use[codes.of_kind("final_demand", "exports")].sum(axis=1)
        local = (self.accounts.commodity_output - exports).clip(lower=0).to_numpy()
        outside = (-use[region.imports]).clip(lower=0).to_numpy()
        given = self._of_changes(self.changes["source"] != estimates.DUMMY) & ~estimated
        is_open = ~given[:count, sold] & ~given[:count, bought]
        share = float(np.clip(region.share_of_nation or 0.1, 1e-6, 1.0))
        size = causes.TRADE_ERROR * (share / 0.1) ** -causes.TRADE_GROWTH
        deviation = size * local * np.sqrt(over(outside, local + outside))
        at = np.flatnonzero(is_open)
        variance[at, bought], cause[at, bought] = deviation[at] ** 2, _CAUSES.index(REGIONAL_TRADE)
        residual[at, sold] = True
