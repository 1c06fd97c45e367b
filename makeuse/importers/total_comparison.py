"""Compare tables with their printed totals, and choose the totals that a build must meet.

Only industries' outputs and GDP, or its parts, become binding. They cannot conflict with each other or with the
identities, whereas a full set of rounded totals seldom agrees with itself.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.words import quoted
from makeuse.importers.agency_tables import AgencyTables, PrintedTotals
from makeuse.importers.options import TOTALS
from makeuse.importers.sheet_matrices import having
from makeuse.importers.sums import rounding

_CONTROL = ["table", "row", "column", "value", "alterability"]
_SLIGHT = 1e-3
# The alterability of the total of a line with a suppressed cell: just enough to absorb rounding.
_NEARLY_BINDING = 1e-6
_ANYWAY = "To import it as it is, set check = false in the layout file."


@dataclass(frozen=True, eq=False)
class _Compared:
    printed: PrintedTotals
    totals: pd.Series
    differences: pd.Series
    beyond: pd.Series


def _rounding(tables: AgencyTables, count: int, size: pd.Series) -> pd.Series:
    return rounding(tables.unit, count) + 1e-4 * size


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
        if not (near := away.le(allowed[whole], axis=0).mean() >= 0.5).any():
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
    # No identity holds an income under final demand, but it breaks the totals of both its row and its column.
    crossing = [c for c in comparisons if c.printed.what in ("final demand", "primary inputs")]
    missed = [c.differences[c.beyond].abs().sum() for c in crossing]
    twice = crossing if len(missed) == 2 and math.isclose(*missed, rel_tol=0.02) else []
    wrong, misprinted = list[str](), list[str]()
    for compared in comparisons:
        gap = gaps.get(compared.printed.dimension, pd.Series(dtype=float))
        for code in compared.beyond.index[compared.beyond]:
            # Totals that were summed from rounded cells may be off by slightly more than their own rounding.
            apart = abs(compared.differences[code])
            upset = (compared in twice or abs(gap.get(code, 0.0)) > apart / 2) and apart > _SLIGHT * abs(
                compared.totals[code]
            )
            (wrong if upset else misprinted).append(_line(compared, code))
    if wrong and strict:
        place = tables.reading.use.sheet.place
        raise RefusalError(
            f"{place}: The cells disagree with their printed totals by more than rounding explains: "
            f"{'; '.join(wrong[:6])}. A cell has been changed or a line is missing. {_ANYWAY}"
        )
    agreeing = pd.concat([pd.Series(dtype=float), *(c.differences[~c.beyond] for c in comparisons)]).dropna()
    notes = [f"Check: {line}. That total is not used." for line in (wrong + misprinted)[:4]]
    if len(wrong + misprinted) > 4:
        notes.append(f"Check: {len(wrong + misprinted) - 4:,} more totals disagree with their cells.")
    if agreeing.empty:
        return notes or ["No totals are printed that the cells could be compared with."]
    worst = round(float(agreeing.abs().max()), 6)
    how = f"within rounding; the largest difference is {amount_text(worst)}" if worst else "exactly"
    return [f"{len(agreeing):,} printed totals agree with their cells {how}.", *notes]


def _check_identities(tables: AgencyTables, most: float, strict: bool) -> list[str]:
    """Report gaps between output and inputs, and between supply and use. Refuse those too large for a whole table."""
    classes, notes = tables.classifications, []
    sides = (
        ("output and inputs", tables.industry_gaps, "primary_inputs", "surplus"),
        ("supply and use", tables.commodity_gaps, "final_demand", "imports"),
    )
    for what, gaps, dimension, residual in sides:
        worst = gaps.dropna().abs().sort_values(ascending=False)
        allowed = float(_rounding(tables, max(tables.use.shape), pd.Series([0.0])).iloc[0])
        large = worst[worst > allowed + 2e-5 * tables.make.sum().max()]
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
        if strict and tables.share(large) > most:
            raise RefusalError(
                f"{tables.sources}: These do not make a whole table: {text}. Are they of the same year and "
                f"valuation, and is no line missing or counted twice? {_ANYWAY}"
            )
    return notes


def _summed_gdp(tables: AgencyTables, comparisons: list[_Compared]) -> float | None:
    """The total that stands for GDP: a corner of the table, value added with taxes, or the sum of the incomes."""
    incomes = [c.totals.sum(skipna=False) for c in comparisons if c.printed.what == "primary inputs"]
    paid_by_final = tables.use.loc[tables.classifications.primary_inputs.index].drop(columns=tables.make.index)
    taxes = tables.use.loc[tables.classifications.of_kind("primary_inputs", "product_taxes")].sum().sum()
    additions = [0.0, tables.product_taxes, *([taxes] if paid_by_final.any(axis=None) else [])]
    # Taxes may be too small to tell the corners apart, so only the addition that comes nearest is made.
    addition = min(additions, key=lambda more: min((abs(c + more - tables.gdp) for c in tables.corners), default=0))
    candidates = [corner + addition for corner in reversed(tables.corners)]
    candidates += [total + tables.product_taxes for total in incomes]
    return _near_gdp(tables, candidates)


def _near_gdp(tables: AgencyTables, candidates: Iterable[float]) -> float | None:
    allowed = rounding(tables.unit, tables.use.shape[1] * len(tables.classifications.primary_inputs))
    # The rounding allowance is too loose for small numbers and too tight for summed ones: keep it to 0.01-1% of GDP.
    allowed = min(max(allowed, 1e-4 * abs(tables.gdp)), 0.01 * abs(tables.gdp))
    return next((round(total, 9) for total in candidates if abs(total - tables.gdp) <= allowed), None)


def _gdp(tables: AgencyTables, comparisons: list[_Compared]) -> tuple[float | None, list[str]]:
    """The figure that the build is to keep to, if there is one, and what is to be said of it."""
    figures = []
    for matrix in (tables.reading.use, tables.reading.use.transposed):
        for line in (line for line in matrix.rows if line.role == "gdp" and line.named("rows") != "value_added"):
            own = matrix.block([line], matrix.columns)[0]
            figures += [*own[[column.at for column in having(matrix.columns, *TOTALS)]], own[np.argmax(np.abs(own))]]
    cells, kept = (
        f"GDP is {amount_text(tables.gdp)} by the cells",
        "The build keeps to that and to the industries' outputs.",
    )
    if not math.isfinite(tables.gdp):
        return None, []
    if printed := _near_gdp(tables, figures):
        return printed, [f"{cells}, which agrees with the printed GDP of {amount_text(printed)}. {kept}"]
    nearest = min(
        (figure for figure in figures if figure > tables.gdp / 2), key=lambda f: abs(f - tables.gdp), default=0
    )
    notes = [f"Check: {cells}, but {amount_text(nearest)} is printed as GDP. A line may have the wrong role."] * bool(
        nearest
    )
    if summed := _summed_gdp(tables, comparisons):
        none = "" if nearest else "No GDP is printed. "
        return summed, [
            *notes,
            f"{cells}. {none}The printed totals of the same lines come to {amount_text(summed)}. {kept}",
        ]
    return None, notes or [f"{cells}. No GDP is printed."]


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


def checked_extracts(tables: AgencyTables, most: float, strict: bool) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The tables as extracts, and what their checks found. `most` is the imbalance allowed, as a share of output."""
    comparisons = [found for printed in tables.printed if (found := _compared(tables, printed))]
    checks = _check_totals(tables, comparisons, strict)
    checks += [
        f"Check: totals of {printed.what} that are not numbers are not used: {listed(map(quoted, printed.unread), 4)}."
        for printed in tables.printed
        if printed.unread
    ]
    checks += (gaps := _check_identities(tables, most, strict))
    outputs, (gdp, said) = _outputs(tables, comparisons), _gdp(tables, comparisons)
    controls = [(*total, _NEARLY_BINDING) for total in _hidden_totals(tables, comparisons)]
    if hidden := int(tables.make.isna().sum().sum() + tables.use.isna().sum().sum()):
        checks.append(f"{hidden:,} cells are suppressed. They are written as x, with the totals of their lines.")
        checks.append('To have them estimated, set treatment = "estimate" under [suppressed] in makeuse.toml.')
    if gdp is not None and outputs.notna().all():
        # All of Use is the industries' inputs, which equal their outputs, and final demand, which is GDP.
        controls.append(("use", "", "", round(outputs.sum() + gdp, 9), 0.0))
    elif gaps and not hidden:
        # Closing the gaps must not change value added.
        incomes = tables.use.loc[tables.classifications.primary_inputs.index].sum(axis=1)
        controls += [("use", code, "", round(total, 9), 0.0) for code, total in incomes[incomes != 0].items()]
    binding = any(c.printed.dimension == "industries" for c in comparisons) or bool(controls)
    extracts = {
        "make": _long(tables.make, "industry", "commodity"),
        "use": _long(tables.use, "input", "purchaser"),
        "margins": tables.margins,
        "outputs": outputs.dropna().rename_axis("industry").reset_index(name="value").iloc[: None if binding else 0],
        "controls": pd.DataFrame(controls, columns=_CONTROL).iloc[:, : None if hidden else -1],
        **tables.extracts,
    }
    return {name: table for name, table in extracts.items() if len(table)}, [*checks, *said]
