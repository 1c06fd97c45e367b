"""Whether the reported imports, and the reported surplus, are the whole or a part.

A whole table leaves out its zeros, and so does a list of a few known figures. What tells them apart is the lines that
they leave out. In a whole table those balance as well as the others do. Beside a part they all fall short, and by the
amount that separates GDP by expenditure from GDP by income.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import REFERENCE, Estimates, line_sums
from makeuse.compilation.series.own_tables import REVISED
from makeuse.compilation.valuation.margin_rates import margin_rates, net_margins
from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.printed_rounding import rounding_bound, rounding_explains
from makeuse.files.given_totals import line_totals, printed_precision
from makeuse.surveys.category_split import block_of


@dataclass(frozen=True, eq=False)
class _Evidence:
    """`lines` has, for each line without an unknown amount: its `shortfall`, `size`, `rounding`, and `is_silent`.

    `fewest` is the number of reported cells in the emptiest column of imports, or row of surplus.
    """

    lines: pd.DataFrame
    reported: float
    fewest: int
    is_table: bool  # The lines' own cells are given directly, as in a published table.
    discrepancy: float  # How much of the shortfall the rest of the accounts confirm.

    @property
    def silent(self) -> pd.DataFrame:
        return self.lines[self.lines["is_silent"]]

    @property
    def noise(self) -> float:
        """The usual gap, as a share of a line's size, among the lines that cannot be short of a residual."""
        sound = self.lines[(~self.lines["is_silent"] | (self.lines["shortfall"] <= 0)) & (self.lines["size"] > 0)]
        return float((sound["shortfall"].abs() / sound["size"]).median()) if len(sound) else 0.0

    @property
    def short(self) -> pd.Series:
        """The shortfalls of the silent lines that neither rounding nor noise explains."""
        silent = self.silent
        return silent.loc[silent["shortfall"] > silent["rounding"] + 3 * self.noise * silent["size"], "shortfall"]

    @property
    def is_evident(self) -> bool:
        """Whether the silent lines fall short together, by more than chance would have it."""
        silent, net = self.silent, self.silent["shortfall"].sum()
        chance = np.linalg.norm(silent["rounding"] + 3 * self.noise * silent["size"])
        return bool(net > chance and self.discrepancy > net / 2)

    @property
    def is_part(self) -> bool:
        """In a table that is otherwise whole, a few short lines are gaps. Many, or large ones, are missing cells."""
        wanting = self.silent["shortfall"].clip(lower=0).sum()
        if wanting > self.reported and self.discrepancy > self.reported / 2 and self.fewest:
            return True
        many = len(self.short) > max(self.fewest, 1) or self.short.sum() > self.reported / 2
        return self.is_evident and (many or not self.is_table)


def with_residual_coverage(inputs: Inputs, estimates: Estimates) -> tuple[Estimates, list[Finding]]:
    """The estimates, saying which rows of surplus and columns of imports are open to a residual."""
    rows, surplus_findings = _open_surplus(inputs, estimates)
    estimates = replace(estimates, open_surplus=rows)
    columns, import_findings = _open_imports(inputs, estimates)
    return replace(estimates, open_imports=columns), surplus_findings + import_findings


def _sums(estimates: Estimates, table: str, axis: str, codes: pd.Index) -> pd.DataFrame:
    """Each line's `value`, `size` and number of `cells`. With an `x` its value is its total, or else NaN."""
    cells = estimates.of(table)
    lines = cells.assign(size=cells["value"].abs()).groupby(axis)
    value = lines["value"].sum(skipna=False).fillna(line_totals(estimates.totals, table, axis))
    sums = pd.DataFrame({"value": value, "size": lines["size"].sum(), "cells": lines.size()})
    return sums.reindex(codes, fill_value=0)


def _lines(ours: pd.DataFrame, theirs: pd.DataFrame, unit: float) -> pd.DataFrame:
    """By how much `theirs` falls short of `ours`."""
    size = np.maximum(ours["size"], theirs["size"])
    rounding = (ours["cells"] + theirs["cells"]).map(lambda cells: rounding_bound(cells, unit)).clip(upper=0.05 * size)
    return pd.DataFrame(
        {"shortfall": ours["value"] - theirs["value"], "size": size, "rounding": rounding + 1e-9 * size}
    )


def _is_table(estimates: Estimates) -> bool:
    use = estimates.of("use")
    return bool(use.loc[~use["source"].isin(["use", REVISED]), "value"].abs().sum() <= 0.01 * use["value"].abs().sum())


def _unmet(inputs: Inputs, estimates: Estimates, cells: pd.DataFrame, axis: str, codes: pd.Index) -> list[str]:
    """Those of the lines whose reported cells are not shown to be all by a total that they meet."""
    totals, unit = line_totals(estimates.totals, "use", axis), printed_precision(inputs)
    unmet = []
    for code in codes:
        own = cells.loc[cells[axis] == code, "value"]
        met = code in totals and (
            own.hasnans or rounding_explains(totals[code] - own.sum(), totals[code], len(own), unit)
        )
        if not met:
            unmet.append(code)
    return unmet


def _industry_lines(inputs: Inputs, estimates: Estimates) -> pd.DataFrame:
    industries = estimates.classifications.industries.index
    output = _sums(estimates, "make", "row", industries)
    output["value"] = line_totals(estimates.totals, "make", "row").combine_first(output["value"])
    return _lines(output, _sums(estimates, "use", "col", industries), printed_precision(inputs))


def _open_surplus(inputs: Inputs, estimates: Estimates) -> tuple[tuple[str, ...], list[Finding]]:
    """An industry with no surplus at all always gets a residual, so only one with some of the rows is in doubt."""
    codes, use, extent = estimates.classifications, estimates.of("use"), inputs.settings.coverage.surplus
    rows = codes.of_kind("primary_inputs", "surplus")
    if len(rows) < 2 or extent != "auto":
        return tuple(rows if extent == "part" else ()), []
    unmet = _unmet(inputs, estimates, use, "row", rows)
    given = use[use["row"].isin(rows) & use["col"].isin(codes.industries.index)]
    lines = _industry_lines(inputs, estimates).loc[given["col"].unique()].dropna()
    counts = given[given["row"].isin(unmet)].groupby("col").size().reindex(lines.index, fill_value=0)
    if not (is_silent := counts < len(unmet)).any():
        return (), []
    fewest = int(given["row"].value_counts().reindex(unmet, fill_value=0).min())
    evidence = _Evidence(
        lines.assign(is_silent=is_silent), given["value"].abs().sum(), fewest, _is_table(estimates), np.inf
    )
    return tuple(unmet if evidence.is_part else ()), _doubts("surplus", evidence)


def _open_imports(inputs: Inputs, estimates: Estimates) -> tuple[tuple[str, ...], list[Finding]]:
    codes, use, extent = estimates.classifications, estimates.of("use"), inputs.settings.coverage.imports
    columns = codes.import_columns
    given = use[use["col"].isin(columns)]
    if extent != "auto" or given.empty:
        return tuple(() if extent == "whole" else columns), []
    unmet = _unmet(inputs, estimates, given, "col", columns)
    if not unmet:
        return (), []
    traded = codes.commodities.index.difference(codes.of_kind("commodities", "fictive"))
    uses = _sums(estimates, "use", "row", traded)
    # An x purchase can only add to a shortfall, so the visible cells show the least that is lacking.
    is_least = uses["value"].isna() & ~traded.isin(given["row"].unique())
    uses["value"] = uses["value"].mask(is_least, line_sums(use, "use", "row").reindex(traded))
    uses["value"] += net_margins(estimates, margin_rates(estimates, strict=False)).reindex(traded, fill_value=0.0)
    lines = _lines(uses, _sums(estimates, "make", "col", traded), printed_precision(inputs))
    lines = lines[~is_least | (lines["shortfall"] > 0)].dropna()
    counts = given[given["col"].isin(unmet)].groupby("row").size().reindex(lines.index, fill_value=0)
    # A purchase that is too high leaves its industry short as well, and is no sign of missing imports.
    industries = _industry_lines(inputs, estimates)["shortfall"].drop(estimates.lacking_surplus())
    evidence = _Evidence(
        lines.assign(is_silent=counts < len(unmet)),
        given.loc[given["source"] != REFERENCE, "value"].abs().sum(),
        int(given["col"].value_counts().reindex(unmet, fill_value=0).min()),
        _is_table(estimates),
        lines["shortfall"].sum() + industries.sum(),
    )
    # A column that has a total and no cells can only be a residual.
    totals = line_totals(estimates.totals, "use", "col")
    short_of_total = [
        code
        for code in unmet
        if code in totals and abs(line_sums(given, "use", "col").get(code, 0.0)) < 0.9 * abs(totals[code])
    ]
    if _reference_has_more(inputs, evidence, columns):
        return tuple(unmet), []
    if short_of_total:
        return tuple(unmet if evidence.is_part else short_of_total), []
    return tuple(unmet if evidence.is_part else ()), _doubts("imports", evidence)


def _reference_has_more(inputs: Inputs, evidence: _Evidence, columns: pd.Index) -> bool:
    """Whether the reference imports commodities that have no figure here, and those fall short, as services do beside
    customs data. The errors of a borrowed pattern can hide that from the other tests.
    """
    theirs = block_of(inputs.extract("reference_use"), evidence.lines.index, columns).abs().sum(axis=1)
    lacking = evidence.silent[theirs[evidence.silent.index] > 0]
    is_sizeable = theirs[lacking.index].sum() > 0.01 * theirs.sum()
    is_short = min(lacking["shortfall"].sum(), evidence.discrepancy) > lacking["rounding"].sum()
    return bool(not evidence.is_table and is_sizeable and is_short)


def _doubts(subject: str, evidence: _Evidence) -> list[Finding]:
    """Where the lines could be read either way, GDP depends on the choice, so the analyst is asked to make it."""
    short = evidence.short
    if evidence.is_table:
        is_doubtful = evidence.is_evident and not (evidence.is_part and len(short) > max(evidence.fewest, 1))
    else:
        short, net = evidence.silent["shortfall"].loc[lambda gap: gap > 0], evidence.silent["shortfall"].sum()
        is_doubtful = not evidence.is_part and min(net, evidence.discrepancy) > 0.01 * evidence.reported
    if short.empty or not is_doubtful:
        return []
    short = short.sort_values(ascending=False, kind="stable")
    reading = "a part, so these got a residual" if evidence.is_part else "the whole, so these are gaps for the balancer"
    message = (
        f"{listed(short.index, 5)} lack {subject}, and fall short by {amount_text(short.sum())}. What is reported of "
        f'{subject} was taken as {reading}. Say which is right with {subject} = "whole" or "part" under [coverage].'
    )
    about = "commodity" if subject == "imports" else "industry"
    return [Finding("coverage_in_doubt", short.index[0], short.sum(), message, cause=f"{about} {short.index[0]}")]
