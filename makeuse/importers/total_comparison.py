"""Compare tables with their printed totals, and choose the totals that a build must meet.

Only industries' outputs and GDP become binding. They cannot conflict with each other or with the identities,
whereas a full set of rounded totals seldom agrees with itself.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.classifications import DIMENSIONS
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.words import quoted
from makeuse.importers.agency_tables import AgencyTables, PrintedTotals
from makeuse.importers.layout_contract import ImportedYear, ImportRequest
from makeuse.importers.sheets import currency_in, scale_in

UNKNOWN_YEAR = 1900
_CONTROL = ["table", "row", "column", "value", "alterability"]
_SLIGHT = 1e-3
# The alterability of the total of a line with a suppressed cell: just enough to absorb rounding.
_NEARLY_BINDING = 1e-6
_ANYWAY = "To import it as it is, set check = false in a file given with --settings."


@dataclass(frozen=True)
class Agency:
    """Defaults that an agency's files do not state. `gaps` is the imbalance allowed, as a share of output."""

    name: str = ""
    country: str = ""
    region: str = ""
    currency: str = ""
    scale: float = 0.0
    gaps: float = 0.002


@dataclass(frozen=True, eq=False)
class _Compared:
    printed: PrintedTotals
    totals: pd.Series
    differences: pd.Series
    beyond: pd.Series


def _rounding(tables: AgencyTables, count: int, size: pd.Series) -> pd.Series:
    """The most that rounding may add to a sum of n cells: min(n / 2 + 1, 6 sqrt(n)) units, as errors partly cancel."""
    return tables.unit * min(count / 2 + 1, 6 * math.sqrt(count)) + 1e-5 * size


def _compared(tables: AgencyTables, printed: PrintedTotals) -> _Compared | None:
    """Compare the cells with the nearest line of printed totals. None if no line is their total."""
    used = printed.candidates.fillna(0.0).any().to_numpy()
    candidates = printed.candidates.loc[:, used]
    if candidates.empty:
        return None
    sums, known = printed.cells.sum(axis=1, skipna=False), printed.cells.sum(axis=1)
    size = printed.cells.abs().sum(axis=1)
    allowed = _rounding(tables, printed.cells.shape[1], size)
    whole = sums.notna() & (size > 0)
    if whole.sum() >= max(1, len(sums) / 10):
        away = candidates[whole].sub(sums[whole], axis=0).abs().fillna(np.inf)
        if not (near := away.le(allowed[whole], axis=0).mean() > 0.5).any():
            return None
        best = int(np.argmin(np.where(near, away.clip(upper=1e30).sum(), np.inf)))
    else:
        # With suppressed cells the sums cannot be compared, so take the last total, which is the most inclusive.
        fitting = np.flatnonzero(candidates.sum().abs() >= 0.9 * abs(known.sum()))
        if not len(fitting):
            return None
        best = int(fitting[-1])
    totals = candidates.iloc[:, best]
    # A line may have its total in another place than the rest, as taxes that final demand pays too.
    after = printed.after[:, used][:, best]
    totals = totals.mask(sums.isna() & (after != 0), (totals + after).fillna(printed.widest))
    for _, other in candidates.items():
        totals = totals.mask(
            ((sums - totals).abs() > allowed) & ((sums - other).abs() <= allowed) & (other != 0), other
        )
    return _Compared(printed, totals, sums - totals, (sums - totals).abs() > allowed)


def _line(compared: _Compared, code: str) -> str:
    cells, total = compared.totals[code] + compared.differences[code], compared.totals[code]
    return f"{compared.printed.what} of {code} add to {amount_text(cells)}, but {amount_text(total)} is printed"


def _check_totals(tables: AgencyTables, comparisons: list[_Compared], strict: bool) -> list[str]:
    """Refuse a cell that breaks both a printed total and an identity. If only the total is off, it is a misprint."""
    gaps = {"industries": tables.industry_gaps, "commodities": tables.commodity_gaps}
    wrong, misprinted = list[str](), list[str]()
    for compared in comparisons:
        gap = gaps.get(compared.printed.dimension, pd.Series(dtype=float))
        for code in compared.beyond.index[compared.beyond]:
            # Totals that were summed from rounded cells may be off by slightly more than their own rounding.
            apart = abs(compared.differences[code])
            upset = abs(gap.get(code, 0.0)) > apart / 2 and apart > _SLIGHT * abs(compared.totals[code])
            (wrong if upset else misprinted).append(_line(compared, code))
    if wrong and strict:
        place = tables.matrices[0].sheet.place
        raise RefusalError(
            f"{place}: The cells disagree with their printed totals by more than rounding explains: "
            f"{'; '.join(wrong[:6])}. A cell has been changed or a line is missing. {_ANYWAY}"
        )
    agreeing = pd.concat([pd.Series(dtype=float), *(c.differences[~c.beyond] for c in comparisons)]).dropna()
    notes = [f"Check: {line}. That total is not used." for line in (wrong + misprinted)[:10]]
    if len(wrong + misprinted) > 10:
        notes.append(f"Check: {len(wrong + misprinted) - 10:,} more totals disagree with their cells.")
    if agreeing.empty:
        return notes or ["No totals are printed that the cells could be compared with."]
    worst = round(float(agreeing.abs().max()), 6)
    how = f"within rounding; the largest difference is {amount_text(worst)}" if worst else "exactly"
    return [f"{len(agreeing):,} printed totals agree with their cells {how}.", *notes]


def _check_identities(tables: AgencyTables, agency: Agency, strict: bool) -> list[str]:
    """Report gaps between output and inputs, and between supply and use. Refuse those too large for a whole table."""
    classes, notes = tables.classifications, []
    sides = (
        ("output and inputs", tables.industry_gaps, "primary_inputs", "surplus"),
        ("supply and use", tables.commodity_gaps, "final_demand", "imports"),
    )
    for what, gaps, dimension, residual in sides:
        worst = gaps.dropna().abs().sort_values(ascending=False)
        allowed = float(_rounding(tables, max(tables.use.shape), pd.Series([0.0])).iloc[0])
        large = worst[worst > allowed + 1e-6 * tables.make.sum().max()]
        if large.empty:
            continue
        text = (
            f"{what} differ by {amount_text(100 * tables.share(gaps))}% of output, most for "
            f"{listed((f'{code} ({amount_text(gaps[code])})' for code in large.index), 4)}"
        )
        if classes.of_kind(dimension, residual).empty:
            notes.append(f"Check: {text}, and no line is of kind {residual} to take the difference.")
        else:
            notes.append(f"Check: {text}. The build reports these gaps and closes them.")
        if strict and tables.share(large) > agency.gaps:
            assumed = "".join(f" {note}" for note in tables.notes if "kind other" in note)
            raise RefusalError(
                f"{_sources(tables)}: These do not make a whole table: {text}. Are they of the same year and "
                f"valuation, and is no line missing or counted twice?{assumed} {_ANYWAY}"
            )
    return notes


def _printed_gdp(tables: AgencyTables, comparisons: list[_Compared]) -> float | None:
    """The total that stands for GDP: a corner of the table, value added with taxes, or the sum of the incomes."""
    incomes = [c.totals.sum(skipna=False) for c in comparisons if c.printed.what == "primary inputs"]
    paid_by_final = tables.use.loc[tables.classifications.primary_inputs.index].drop(columns=tables.make.index)
    taxes = tables.use.loc[tables.classifications.of_kind("primary_inputs", "product_taxes")].sum().sum()
    additions = [0.0, tables.product_taxes, *([taxes] if paid_by_final.any(axis=None) else [])]
    # Taxes may be too small to tell the corners apart, so only the addition that comes nearest is made.
    addition = min(additions, key=lambda more: min((abs(c + more - tables.gdp) for c in tables.corners), default=0))
    candidates = [corner + addition for corner in reversed(tables.corners)]
    candidates += [total + tables.product_taxes for total in incomes]
    size = pd.Series([abs(tables.gdp)])
    allowed = float(_rounding(tables, tables.use.shape[1] * len(paid_by_final), size).iloc[0])
    # The rounding allowance is too loose for small numbers and too tight for summed ones: keep it to 0.01-1% of GDP.
    allowed = min(max(allowed, 1e-4 * abs(tables.gdp)), 0.01 * abs(tables.gdp))
    return next((round(total, 9) for total in candidates if abs(total - tables.gdp) <= allowed), None)


def _outputs(tables: AgencyTables, comparisons: list[_Compared]) -> pd.Series:
    """Printed outputs, or the cells' own sum where none is printed that fits them."""
    made = tables.make.sum(axis=1, skipna=False)
    printed = pd.Series(np.nan, made.index)
    for compared in comparisons:
        if compared.printed.dimension == "industries":
            printed = printed.fillna(compared.totals[~compared.beyond])
    return printed.mask(made == 0).fillna(made).round(9)


def _hidden_totals(tables: AgencyTables, comparisons: list[_Compared]) -> list[tuple[str, str, str, float]]:
    """The totals of lines with a suppressed cell, which tell the build how much is hidden."""
    controls = []
    for compared in comparisons:
        printed = compared.printed
        table, side = printed.of
        if not table or printed.dimension == "industries":
            continue
        lines = {("make", "column"): tables.make.T, ("use", "row"): tables.use}.get(printed.of, tables.use.T)
        unprinted = lines.drop(columns=printed.cells.columns).sum(axis=1, skipna=False)
        totals = (compared.totals + unprinted)[printed.cells.index[printed.cells.isna().any(axis=1)]].dropna()
        controls += [(table, *((code, "") if side == "row" else ("", code)), total) for code, total in totals.items()]
    return controls


def _long(matrix: pd.DataFrame, row: str, column: str) -> pd.DataFrame:
    """Every cell, zeros included, because a missing cell could be filled by a residual or last year's pattern."""
    index = pd.MultiIndex.from_product([matrix.index, matrix.columns], names=[row, column])
    return pd.DataFrame({"value": matrix.to_numpy().ravel()}, index).reset_index()


def _sources(tables: AgencyTables) -> str:
    return " and ".join(dict.fromkeys(matrix.sheet.short for matrix in tables.matrices))


def _labelling(tables: AgencyTables, agency: Agency, request: ImportRequest) -> tuple[str, int, str, float, list[str]]:
    """The region, year, currency and scale, and which of them had to be assumed."""
    options, project, notes = request.options, request.project, []
    heading = " | ".join(matrix.heading for matrix in tables.matrices)
    named = options.region or tables.region or agency.region
    region = named or (project.regions[0] if len(project.regions) == 1 else "R")
    if not named:
        notes.append(f"Assumed: the region is {region}. --region names another.")
    stated = any(matrix.year for matrix in tables.matrices)
    year = (tables.year if stated else options.year or tables.year) or UNKNOWN_YEAR
    if not stated and not options.year:
        why = "as in the file's name" if tables.year else "a placeholder, since nothing states it"
        notes.append(f"Assumed: the year is {year}, {why}. --year names another.")
    scale = options.scale or scale_in(heading) or agency.scale
    if not scale:
        notes.append(
            "Assumed: values are in the project's units, or plain currency. `scale` in --settings gives another."
        )
    return region, year, options.currency or agency.currency or currency_in(heading), scale, notes


def finished(tables: AgencyTables, agency: Agency, request: ImportRequest) -> ImportedYear:
    """The tables as extracts, once they have passed their checks."""
    comparisons = [found for printed in tables.printed if (found := _compared(tables, printed))]
    checks = _check_totals(tables, comparisons, request.options.check)
    checks += [
        f"Check: totals of {printed.what} that are not numbers are not used: {listed(map(quoted, printed.unread), 4)}."
        for printed in tables.printed
        if printed.unread
    ]
    checks += _check_identities(tables, agency, request.options.check)
    outputs, gdp = _outputs(tables, comparisons), _printed_gdp(tables, comparisons)
    controls = [(*total, _NEARLY_BINDING) for total in _hidden_totals(tables, comparisons)]
    if hidden := int(tables.make.isna().sum().sum() + tables.use.isna().sum().sum()):
        checks.append(f"{hidden:,} cells are suppressed. They are written as x, with the totals of their lines.")
        checks.append('To have them estimated, set treatment = "estimate" under [suppressed] in makeuse.toml.')
    if gdp is not None and outputs.notna().all():
        # All of Use is the industries' inputs, which equal their outputs, and final demand, which is GDP.
        controls.append(("use", "", "", round(outputs.sum() + gdp, 9), 0.0))
        checks.append(
            f"GDP is {amount_text(gdp)} by the printed totals and {amount_text(tables.gdp)} by the cells. "
            "The build keeps to the printed GDP and industry outputs."
        )
    elif math.isfinite(tables.gdp):
        checks.append(f"GDP is {amount_text(tables.gdp)} by the cells; no printed total stands for it.")
    binding = any(c.printed.dimension == "industries" for c in comparisons) or bool(controls)
    extracts = {
        "make": _long(tables.make, "industry", "commodity"),
        "use": _long(tables.use, "input", "purchaser"),
        "margins": tables.margins,
        "outputs": outputs.dropna().rename_axis("industry").reset_index(name="value").iloc[: None if binding else 0],
        "controls": pd.DataFrame(controls, columns=_CONTROL).iloc[:, : None if hidden else -1],
        **tables.extracts,
    }
    region, year, currency, scale, assumed = _labelling(tables, agency, request)
    return ImportedYear(
        f"{agency.name} {tables.description}".strip() + f", in {_sources(tables)}",
        region,
        year,
        currency,
        scale,
        {name: tables.classifications.frame(name).rename_axis("code").reset_index() for name in DIMENSIONS},
        {name: table for name, table in extracts.items() if len(table)},
        notes=(_size(tables), *checks, *tables.notes, *assumed),
        name=agency.country,
    )


def _size(tables: AgencyTables) -> str:
    ones = ("commodity", "industry", "final-demand category", "primary input", "margin")
    words = ((one, f"{one[:-1]}ies" if one.endswith("y") else f"{one}s") for one in ones)
    counts = (len(tables.classifications.frame(name)) for name in DIMENSIONS)
    return ", ".join(f"{count:,} {word[count > 1]}" for count, word in zip(counts, words, strict=True) if count) + "."
