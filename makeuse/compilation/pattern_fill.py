"""Fill the cells that no source covers from the reference, and prorate family spending, total by total."""

from typing import Any

import numpy as np
import pandas as pd

from makeuse.compilation.coverage.partial_surveys import lower_bounds, partial_findings, uncovered_shares
from makeuse.compilation.coverage.survey_coverage import reporting_industries, silent_zeros
from makeuse.compilation.estimates import KEY, REFERENCE
from makeuse.compilation.fill_findings import SILENT, Place, scaling_findings, uncovered_findings
from makeuse.compilation.income_prorating import prorated_income, prorating_findings
from makeuse.compilation.line_scaling import CellsUnderTotal, scale_block
from makeuse.compilation.reference import reference_cells
from makeuse.compilation.regional.standing_estimates import is_estimate
from makeuse.core.array_types import Flags, Integers
from makeuse.core.code_columns import figures_of
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.files.given_margins import census_margin_rules
from makeuse.files.given_totals import firm, given_totals, industry_totals, printed_precision, total_blocks
from makeuse.surveys.survey_totals import Surveys

_MOST_ROUNDS = 8


def fill_from_reference(inputs: Inputs, surveys: Surveys, reported: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The reported cells, with those that the reference adds. Make comes first, as it gives Use its totals."""
    reference = reference_cells(inputs)
    if reference.empty and surveys.spending.empty and surveys.returns.empty and surveys.income.empty:
        return reported, []
    # Prorating income changes what is left for the reference's cells, some of which are income too.
    prorated = reported
    for _ in range(_MOST_ROUNDS):
        sheet = _Worksheet(inputs, surveys, prorated, reference)
        sheet.fill("make")
        for categories, industries in reporting_industries(inputs, surveys):
            sheet.bound_census_parts(categories, industries)
        alone = sheet.open_lower_bounds()
        sheet.fill("use")
        cells = sheet.result()
        if (closer := prorated_income(inputs, cells, prorated)) is None:
            break
        prorated = closer
    findings = [*sheet.findings, *sheet.parts_taken_as_whole(), *partial_findings(inputs, surveys, alone)]
    return cells, [*findings, *prorating_findings(reported, cells)]


class _Worksheet:
    """One row for each cell that is reported or in the reference. Its arrays change as totals are dealt with."""

    def __init__(self, inputs: Inputs, surveys: Surveys, reported: pd.DataFrame, reference: pd.DataFrame) -> None:
        self.inputs, self.surveys, self.codes = inputs, surveys, inputs.classifications
        reference = reference.rename(columns={"value": "pattern", "alterability": "yielding"})
        self.cells = cells = reported.merge(reference.drop(columns="source"), on=KEY, how="outer")
        self.is_reported: Flags = cells["source"].notna().to_numpy()
        self.value = np.where(self.is_reported, cells["value"], 0.0)
        self.pattern = cells["pattern"].fillna(0.0).to_numpy()
        self.yielding = cells["yielding"].to_numpy(float, copy=True)
        self.is_zero: Flags = ~self.is_reported & silent_zeros(inputs, surveys, reported, cells).to_numpy(bool)
        self.is_open: Flags = ~self.is_reported & ~self.is_zero
        self.is_settled = np.zeros(len(cells), bool)
        self.low, self.high = np.full(len(cells), -np.inf), np.full(len(cells), np.inf)
        self.in_use: Flags = (cells["table_name"] == "use").to_numpy()
        self.is_famex: Flags = (cells["source"] == "famex").to_numpy()
        self.is_surplus = self.in_use & self._rows_in(self.codes.of_kind("primary_inputs", "surplus"))
        self.is_commodity = self.in_use & self._rows_in(self.codes.commodities.index)
        self.lines: dict[tuple[str, str], Integers] = cells.groupby(
            ["table_name", cells["col"].where(self.in_use, cells["row"])]
        ).indices
        self.totals, self.unit = given_totals(inputs), printed_precision(inputs)
        self.line_totals = industry_totals(self.totals)
        self.binding = set(industry_totals(firm(self.totals)).index)
        self.firm_names = set(firm(self.totals)["name"])
        self.census_share = np.ones(len(cells))  # In a cell of the census's exports, its industries' share of output.
        self.volatile = set(self.codes.of_kind("final_demand", "inventories", "imports"))
        has_surplus = len(self.codes.of_kind("primary_inputs", "surplus")) > 0
        self.earning = set(self.codes.of_kind("industries", "ordinary") if has_surplus else ())
        self.findings: list[Finding] = []

    def _rows_in(self, codes: Any) -> Flags:
        return np.asarray(self.cells["row"].isin(codes))

    def _line(self, table: str, code: str) -> Integers:
        return self.lines.get((table, code), np.empty(0, np.int64))

    def fill(self, table: str) -> None:
        """Whole lines come first, then the smallest of the other controls."""
        lines = {code: at for (name, code), at in self.lines.items() if name == table}
        totals = self._outputs_as_totals() if table == "use" else {}
        totals |= {code: total for code, total in self.line_totals.items() if code in lines}
        size = self._size_ratio(table, totals)
        for code, total in totals.items():
            if table == "make" or not self._fill_without_surplus(code, total):
                self._settle(lines[code], total, size, Place(table, code), code in self.binding)
        if (~self.is_settled & (self.in_use == (table == "use")) & (self.is_open | self.is_famex)).any():
            for at, total in sorted(self._blocks(table), key=lambda block: len(block[0])):
                code = total.column if table == "use" else total.row
                self._settle(at, total.value, size, Place(table, code, total.name), total.name in self.firm_names)
        if is_estimate(self.inputs):
            self._keep_estimates(table)
        for code, at in lines.items():
            left_out = self.is_open[at] & ~self.is_settled[at] & ~self.is_reported[at] & ~self.is_surplus[at]
            absent = np.abs(self.pattern[at][left_out | self.is_zero[at]]).sum()
            if absent > SILENT * np.abs(self.pattern[at]).sum():
                flags = {"left_out": left_out, "is_zero": self.is_zero[at], "is_settled": self.is_settled[at]}
                cells = self.cells.iloc[at].assign(pattern=self.pattern[at], **flags)
                self.findings += uncovered_findings(self.inputs, Place(table, code), cells, size, totals.get(code))

    def _keep_estimates(self, table: str) -> None:
        """A regionalised reference has the region's size already, so its cells need no total."""
        waiting = self.is_open & ~self.is_settled & (self.in_use == (table == "use"))
        self.value = np.where(waiting, np.clip(self.pattern, self.low, self.high), self.value)
        self.is_settled = self.is_settled | waiting

    def _blocks(self, table: str) -> list[tuple[Integers, Any]]:
        """The controls that are not on one line, with the places of their cells."""
        own = self.totals[self.totals["table"] == table]
        line, across = ("column", "row") if table == "use" else ("row", "column")
        own = own[(own[across] != "") | ~own[line].isin([code for name, code in self.lines if name == table])]
        waiting = (self.in_use == (table == "use")) & ~self.is_settled & (self.is_open | self.is_famex)
        # Imports without a total of their own are a residual, so a block that holds them has no remainder.
        imports = set(self.codes.of_kind("final_demand", "imports")) if table == "use" else set()
        others = self.cells["row" if table == "use" else "col"].to_numpy()
        found = []
        for total, (_, rows, columns) in zip(own.itertuples(), total_blocks(self.codes, own), strict=True):
            lines, within = (columns, rows) if table == "use" else (rows, columns)
            if imports.isdisjoint(lines) and any(waiting[self._line(table, code)].any() for code in lines):
                at = np.concatenate([self._line(table, code) for code in lines])
                found.append((at[pd.Index(others[at]).isin(within)], total))
        return found

    def _outputs_as_totals(self) -> dict[str, float]:
        """An industry's row of Make is the total of its inputs, unless `use` plainly gives them all."""
        totals, extent = {}, self.inputs.settings.coverage.use
        is_direct = (self.cells["source"] == "use").to_numpy() & self.is_commodity
        is_made = (self.cells["source"] == "make").to_numpy()
        for code in self.codes.industries.index:
            made, at = self._line("make", code), self._line("use", code)
            output, size = self.value[made].sum(), np.abs(self.pattern[at])
            if not output > 0 or not (self.is_open[at] & ~self.is_surplus[at]).any():
                continue
            is_whole = is_direct[at].any() and 2 * size[is_direct[at]].sum() >= size[self.is_commodity[at]].sum()
            is_estimated = (self.value[made] != 0) & ~is_made[made]
            if extent == "part" or is_estimated.any() or not is_whole:
                totals[code] = float(output)
        return totals

    def _size_ratio(self, table: str, totals: dict[str, float]) -> float:
        """The size of this economy over the reference's, from the lines that have totals or else from all."""
        if is_estimate(self.inputs):
            return 1.0
        pairs = [(total, self.pattern[self._line(table, code)].sum()) for code, total in totals.items()]
        if not any(theirs for _, theirs in pairs):
            both = self.is_reported & (self.in_use == (table == "use")) & ~np.isnan(self.value)
            pairs = list(zip(self.value[both], self.pattern[both], strict=True))
        ours, theirs = (sum(abs(pair[side]) for pair in pairs if pair[1]) for side in (0, 1))
        return ours / theirs if theirs else 1.0

    def _has_residual(self, place: Place, at: Integers) -> bool:
        is_column = place.table == "use" and not place.control
        return is_column and place.code in self.earning and not (self.is_surplus[at] & self.is_reported[at]).any()

    def _fill_without_surplus(self, code: str, output: float) -> bool:
        """A reference without surplus is not the whole of a column, so its cells keep their ratio to output."""
        at = self._line("use", code)
        if self.pattern[self.is_surplus].any() or not self._has_residual(Place("use", code), at):
            return False
        costs, theirs = self.pattern[at].sum(), self.pattern[self._line("make", code)].sum()
        if not self.is_open[at].any() or np.isnan(self.value[at]).any() or abs(costs - theirs) <= 1e-3 * theirs:
            return False
        if 0.05 * theirs < costs < theirs:
            self.value[at] = np.where(self.is_open[at], self.pattern[at] * output / theirs, self.value[at])
            self.is_settled[at] = True
            return True
        message = (
            f"The reference has no surplus, and no output of {code} to compare its inputs with. They were scaled to "
            f"all of its output of {amount_text(output)}, which leaves it no surplus."
        )
        self.findings.append(Finding("reference_lacks_surplus", code, output, message, cause="reference_use"))
        return False

    def _is_part(self, table: str) -> bool:
        """Whether `make` or `use` is a list of a few figures, with under half as many cells as the reference."""
        if table == "use" and self.inputs.settings.coverage.use != "auto":
            return self.inputs.settings.coverage.use == "part"
        return 2 * len(self.inputs.extract(table)) < len(self.inputs.extract(f"reference_{table}"))

    def _settle(self, at: Integers, total: float, size: float, place: Place, is_binding: bool) -> None:
        fresh = ~self.is_settled[at]
        is_open, is_famex = self.is_open[at] & fresh, self.is_famex[at] & fresh
        if is_open.any() or is_famex.any():
            # In a list of a few figures, an x hides only its own share of the remainder.
            is_hidden = np.isnan(self.value[at]) & (self.pattern[at] != 0) & self._is_part(place.table)
            value = np.where(is_hidden, 0.0, self.value[at])
            block = CellsUnderTotal(
                *(total, value, self.pattern[at], self.is_reported[at], is_open | is_hidden, is_famex),
                *(self.is_surplus[at], self.low[at], self.high[at], size, self.unit),
                is_binding=is_binding,
                is_volatile=place.code in self.volatile,
                has_residual=self._has_residual(place, at),
            )
            scaled = scale_block(block)
            self.findings += scaling_findings(place, block, scaled)
            self.value[at] = np.where(is_hidden, np.nan, scaled.value)
            if scaled.event == "disproportion":  # Or else balancing would hand the gap to these cells after all.
                self.yielding[at] = np.minimum(self.yielding[at], 1.0)
        self.is_settled[at] = True

    def open_lower_bounds(self) -> pd.DataFrame:
        """Where a survey gives only a part of a cell, the reference may add to it. Return those where it cannot."""
        is_bound = lower_bounds(self.inputs, self.surveys, self.cells).to_numpy(bool)
        self.low = np.where(is_bound, self.value, self.low)
        self.is_open = self.is_open | (is_bound & (self.pattern > 0))
        has_pattern = self.cells["col"].isin(self.cells["col"][self.in_use & (self.pattern != 0)].unique())
        return self.cells[is_bound & ~has_pattern]

    def bound_census_parts(self, categories: pd.Index, industries: list[str]) -> None:
        """The census gives its own industries' exports and inventories. Other makers add at most their output."""
        cells = self.cells
        made = pd.Series(np.abs(self.value)).where(~np.isnan(self.value), np.inf)[~self.in_use]
        left_out = cells["row"].map(uncovered_shares(self.inputs, self.surveys)).astype(float).fillna(0.0)
        covered = (1 - left_out).where(self._rows_in(industries), 0.0)[~self.in_use]
        ours, others = ((made * part)[part > 0].groupby(cells["col"]).sum() for part in (covered, 1 - covered))
        in_scope = self.in_use & cells["col"].isin(categories) & self._rows_in(ours.index)
        is_part = np.asarray(in_scope & (self.is_open | (cells["source"] == "manufactures")))
        room = cells["row"].map(others).astype(float).fillna(0.0).to_numpy()
        if self.inputs.settings.coverage.census_final_demand == "whole":
            room = np.where(self.is_reported, 0.0, room)
        is_export = cells["col"].isin(self.codes.of_kind("final_demand", "exports")).to_numpy()
        self.low = np.where(is_part, self.value - np.where(is_export, 0.0, room), self.low)
        # The room is at producers' prices and the cell at purchasers', which margins may double.
        self.high = np.where(is_part, self.value + 2 * room, self.high)
        self.is_open = np.where(is_part, (room > 0) & (self.pattern != 0), self.is_open)
        shares = cells["row"].map(ours / ours.add(others, fill_value=0.0)).astype(float).to_numpy()
        self.census_share = np.where(is_part & is_export & self.is_reported & (room > 0), shares, self.census_share)

    def parts_taken_as_whole(self) -> list[Finding]:
        parts = self.cells.assign(share=self.census_share)[~(self.is_open & self.is_settled)]
        return [
            Finding(
                "census_part_as_whole",
                cell.row,
                cell.value * (1 / cell.share - 1),
                f"The census industries make {cell.share:.0%} of {cell.row}, but their exports of "
                f"{amount_text(cell.value)} stand for all its exports in {cell.col}.",
            )
            for cell in parts[parts["share"].between(0, 0.9, inclusive="neither")].itertuples()
        ]

    def result(self) -> pd.DataFrame:
        cells = self.cells
        moved = ~np.isclose(self.value, cells["value"].fillna(0.0), rtol=1e-12, atol=0)
        # A census's exports are at producers' prices. With less than their margins added, they bear none.
        rules = census_margin_rules(self.inputs)
        rate = figures_of(cells["row"], rules[rules["purchaser"] == ""].groupby("commodity")["rate"].sum())
        is_census = (cells["source"] == "manufactures") & cells["col"].isin(
            self.codes.of_kind("final_demand", "exports")
        )
        borrowed = self.is_open & moved & ~(is_census & (self.value * (1 - rate) < cells["value"])).to_numpy()
        cells = cells.assign(
            value=np.where(moved, self.value, cells["value"]),
            source=cells["source"].mask(borrowed, REFERENCE),
            alterability=cells["alterability"].mask(borrowed, self.yielding),
        )
        return cells[self.is_reported | borrowed]
