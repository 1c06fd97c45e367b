"""Roles for the lines outside the intermediate block, once the identities have shown which of them count.

A line comes with its weight in its identity: 1, -1 if it is deducted, or 0 if it does not count.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.importers import sums
from makeuse.importers.headings import GIVEN, GUESSED, PROVED, READ
from makeuse.importers.line_names import says
from makeuse.importers.line_pairs import Lines, by_label
from makeuse.importers.options import (
    ADJUSTMENT,
    COMMODITY,
    FINAL_KINDS,
    IGNORE,
    IMPORTS,
    INDUSTRY,
    JOBS,
    MARGIN,
    PRIMARY_KINDS,
    QUESTION,
    TOTAL,
    TOTALS,
    VALUE_ADDED,
)
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, having, leaves

Weighted = Sequence[tuple[PrintedLine, int]]
_INHERITED = ("wages", "surplus", IMPORTS, "households", "government", "investment", "exports")
TAXES = ("product_taxes", "subsidies", "taxes")


def _as(line: PrintedLine, role: str, basis: str) -> PrintedLine:
    return line if line.basis == GIVEN else replace(line, role=role, basis=basis)


def _name(line: PrintedLine, lines: Lines, section: str) -> str:
    """A line's own name, or else that of its narrowest total. A heading stops at a line that has another name."""
    name = line.named(section)
    if name and not replace(line, group="").named(section):
        before = (replace(other, group="").named(section) for other in lines[: line.at] if other.group == line.group)
        name = name if {*before} <= {"", name, *TOTALS} else ""
    whole = min((other for other in lines if line.at in other.parts), key=lambda other: len(other.parts), default=line)
    return name or (whole.named(section) if whole.named(section) in _INHERITED else "")


def _uncounted(line: PrintedLine, section: str) -> PrintedLine:
    name = line.named(section)
    if name in (VALUE_ADDED, "gdp", JOBS):
        return _as(line, name, READ)
    if line.role:
        return line
    return (
        _as(line, TOTAL, READ) if name in (TOTAL, "output") or line.named("any") == TOTAL else _as(line, IGNORE, PROVED)
    )


def _is_about(some: float, other: float, unit: float) -> bool:
    return bool(some and abs(some - other) <= min(sums.rounding(unit, 200), 0.01 * abs(some)) + 1e-4 * abs(some))


def final_demand(use: SheetMatrix, weighted: Weighted) -> list[PrintedLine]:
    goods, lines = having(use.rows, COMMODITY), []
    # A column within the total of intermediate use, as FISIM may be, is no final demand.
    industries = {column.at for column in having(use.columns, INDUSTRY)}
    intermediate = {at for c in use.columns if c.parts >= industries and says(c.name, "intermediate") for at in c.parts}
    incomes = [row for row in leaves(use.rows) if row.role != COMMODITY]
    earned = use.block(incomes, having(use.columns, INDUSTRY)).sum(axis=1)
    for line, weight in weighted:
        name, values = _name(line, use.columns, "columns"), np.nan_to_num(use.block(goods, [line]))
        if not weight:
            lines.append(_uncounted(line, "columns"))
        elif not values.any() and sums.is_sum(
            use.block(incomes, [line])[:, 0], earned, sums.rounding(use.unit, len(use.columns))
        ):
            lines.append(_as(line, TOTAL, PROVED))
        elif name in FINAL_KINDS:
            lines.append(_as(line, name, READ))
        elif values.any() and line.at in intermediate:
            lines.append(_as(line, QUESTION, GUESSED))
        elif values.any() and (weight * values <= 0).all():
            lines.append(_as(line, QUESTION if line.named("supply") in TAXES else IMPORTS, GUESSED))
        elif not values.any() and use.block(leaves(use.rows), [line]).any():
            # No identity checks a column that has only incomes and taxes, and it would count in GDP.
            lines.append(_as(line, IGNORE if line.named("supply") in TAXES else QUESTION, GUESSED))
        elif not values.any() and line.title.startswith("Unlabelled"):
            lines.append(_as(line, IGNORE, PROVED))
        else:
            lines.append(_as(line, "other" if weight > 0 else QUESTION, GUESSED))
    return lines


def supply_columns(supply: SheetMatrix, weighted: Weighted, output: float | None) -> list[PrintedLine]:
    """Margins sum to nothing. Supply at basic prices holds the imports, and what else is added to it is tax.

    `output` is the industries' whole output, where the table has no columns for them.
    """
    goods, lines, unknown = having(supply.rows, COMMODITY), [], []
    for line, weight in weighted:
        name, values = line.named("supply"), np.nan_to_num(supply.block(goods, [line]))
        if not weight:
            lines.append(_uncounted(line, "supply"))
        elif output and _is_about(output, values.sum(), supply.unit):
            lines.append(_as(line, "output", PROVED))
        elif values.any() and abs(values.sum()) <= 0.002 * np.abs(values).sum() and name in ("", MARGIN):
            lines.append(_as(line, MARGIN, PROVED))
        elif name in (IMPORTS, MARGIN, *TAXES) or line.basis == GIVEN or not values.any():
            lines.append(_as(line, name if name in (IMPORTS, MARGIN, *TAXES) else IGNORE, READ))
        else:
            unknown.append((line, weight, values))
    counted = {line.at for line, weight in weighted if weight}
    made = {line.at for line in (*having(supply.columns, INDUSTRY), *having(lines, "output"))}
    margins, imports = ({line.at for line in having(lines, role)} for role in (MARGIN, IMPORTS))
    subtotals = [
        c.parts for c in supply.columns if c.parts & made and c.parts & counted - made and not c.parts & margins
    ]
    basic = min(subtotals, key=len, default=frozenset[int]())
    valued = bool(margins or counted - made - basic) and bool(basic)
    for line, weight, values in unknown:
        bought = weight > 0 and values.sum() > 0.9 * np.abs(values).sum()
        if valued and line.at not in basic and imports <= basic:
            lines.append(_as(line, "subsidies" if weight < 0 else "product_taxes", PROVED))
        elif bought and ((valued and line.at in basic and not imports) or (len(unknown) == 1 and not imports)):
            lines.append(_as(line, IMPORTS, GUESSED))
        elif bought and valued and line.at in basic and line.named("rows") == IMPORTS:
            lines.append(_as(line, IMPORTS, READ))
        else:
            lines.append(_as(line, QUESTION, GUESSED))
    return lines


def supply_rows(supply: SheetMatrix, use: SheetMatrix) -> list[PrintedLine]:
    """A row below the commodities counts only if Use has it too, as an adjustment or a tax on imports."""
    rest = [row for row in supply.rows if row.role != COMMODITY]
    theirs = having(use.rows, ADJUSTMENT, "product_taxes", "subsidies")
    partners = {pair.first.at: pair.second for pair in by_label(rest, having(theirs, *TAXES)) if pair.alike}
    totals = np.nansum(use.block(theirs, leaves(use.columns)), axis=1)
    lines = []
    for row in rest:
        own = np.nansum(supply.block([row], leaves(supply.columns)))
        same = (
            o
            for o, total in zip(theirs, totals, strict=True)
            if o.role == ADJUSTMENT and _is_about(own, total, use.unit)
        )
        partner = None if row.role in (*TOTALS, IGNORE) else partners.get(row.at) or next(same, None)
        if partner and not supply.block([row], having(supply.columns, INDUSTRY)).any():
            theirs, totals = [o for o in theirs if o is not partner], totals[[o is not partner for o in theirs]]
            lines.append(replace(_as(row, partner.role, PROVED), code=partner.code))
        else:
            lines.append(replace(row, role=IGNORE) if row.role == ADJUSTMENT else _uncounted(row, "rows"))
    return lines


def primary_inputs(use: SheetMatrix, weighted: Weighted, supply: SheetMatrix | None) -> list[PrintedLine]:
    """What a printed value added holds is income. The rest is imports or taxes, and may be a question."""
    industries, buyers = having(use.columns, INDUSTRY), leaves(use.columns)
    counted = [(line, weight) for line, weight in weighted if weight]
    incomes = _incomes(use, weighted, supply)
    repeated = _imported_products(use, [line for line, _ in counted])
    end = _output_row(use, weighted, incomes) if supply is None else np.inf
    lines = [_uncounted(line, "rows") for line, weight in weighted if not weight]
    for line, weight in counted:
        name, values = _name(line, use.rows, "rows"), np.nan_to_num(use.block([line], buyers))
        final_only = not use.block([line], industries).any()
        total = next((own for own, counts in weighted if own.at > line.at and not counts), line)
        supplies = (
            supply is None
            and name == IMPORTS
            and line is counted[-1][0]
            and says(total.name, "supply")
            and line.basis != GIVEN
        )
        if (line.at > end or supplies) and not values[0, [b.role != INDUSTRY for b in buyers]].any():
            below = {IMPORTS: "competing_imports", "product_taxes": "import_duties", "taxes": "import_duties"}
            role = below.get(line.role if line.basis == GIVEN else name, line.role or QUESTION)
            lines.append(replace(line, role=role, basis=line.basis if line.basis == GIVEN else READ))
        elif line.at in repeated:
            again = (
                {"code": f"{line.repeats}_imported", "title": f"{line.name}, imported"}
                if line.code == f"{line.repeats}_2"
                else {}
            )
            lines.append(replace(_as(line, IMPORTS, PROVED), **again))  # type: ignore[arg-type]
        elif supply and final_only and name in TAXES and _repeats_supply(supply, values.sum()):
            lines.append(_as(line, IGNORE, PROVED))
        elif name == "taxes":
            lines.append(_as(line, "product_taxes" if incomes and line.at not in incomes else "other_taxes", READ))
        elif name in PRIMARY_KINDS or (name in (IMPORTS, ADJUSTMENT) and (line.at not in incomes or final_only)):
            lines.append(_as(line, name, READ))
        elif not values.any():
            lines.append(_as(line, IGNORE, PROVED))
        elif name == VALUE_ADDED or (line.at in incomes and name != IMPORTS and not final_only):
            lines.append(_as(line, "other" if weight > 0 else "subsidies", READ if name == VALUE_ADDED else GUESSED))
        elif final_only and (
            abs(values.sum()) < 0.002 * np.abs(values).sum() or (supply and _is_supplied(supply, values.sum()))
        ):
            lines.append(_as(line, ADJUSTMENT, PROVED))
        else:
            role = _supplied_as(supply, weight * values.sum()) if supply else ""
            lines.append(_as(line, role or QUESTION, PROVED if role else GUESSED))
    return lines


def _is_supplied(supply: SheetMatrix, total: float) -> bool:
    """Whether Supply has the same amount as imports, in a row below its commodities."""
    rest = [row for row in supply.rows if row.role != COMMODITY]
    return any(
        _is_about(total, own, supply.unit) for own in supply.block(rest, having(supply.columns, IMPORTS)).sum(axis=1)
    )


def _repeats_supply(supply: SheetMatrix, total: float) -> bool:
    taxes = np.nansum(supply.block(having(supply.rows, COMMODITY), having(supply.columns, *TAXES)), axis=0)
    return any(_is_about(total, own, supply.unit) for own in (*taxes, taxes.sum(), taxes[taxes > 0].sum()))


def _incomes(use: SheetMatrix, weighted: Weighted, supply: SheetMatrix | None) -> set[int]:
    """The rows that add up to a printed value added.

    A subtotal without a known name is taken for it, if only industries have its parts and the imports are elsewhere.
    """
    industries, found = having(use.columns, INDUSTRY), set[int]()
    counted = [(line, weight) for line, weight in weighted if weight]
    places = {line.at for line, _ in counted}
    values = use.block([line for line, _ in counted], industries) * np.array([[w] for _, w in counted]).reshape(-1, 1)
    named = [line for line, _ in weighted if (line.role if line.basis == GIVEN else line.named("rows")) == VALUE_ADDED]
    for line in named:
        target = use.block([line], industries)[0]
        first = np.array([own.named("rows") not in (IMPORTS, ADJUSTMENT, "product_taxes") for own, _ in counted], int)
        first = (
            np.array([own.at in line.parts or own.at == line.at for own, _ in counted], int)
            if line.parts or line.at in places
            else first
        )
        allowed = sums.rounding(use.unit, len(counted)) + 1e-4 * np.abs(np.nan_to_num(target))
        choices = np.tile([False, True, True], (len(counted), 1))
        weights = sums.counted_lines(values, target, first, choices, np.ones(len(counted)), allowed)
        if target.any() and sums.misfits(values, weights, target, allowed)[1].mean() < 0.2:
            found |= {own.at for (own, _), weight in zip(counted, weights, strict=True) if weight}
    final = having(use.columns, *FINAL_KINDS)
    imported = having([*use.columns, *(supply.columns if supply else ())], IMPORTS)
    for line, weight in () if named else weighted:
        parts = [own for own, _ in counted if own.at in line.parts]
        outside = [own for own, _ in counted if own.at not in line.parts and own.named("rows") in (IMPORTS, "")]
        primary = not weight and len(parts) > 1 and not line.parts & {row.at for row in having(use.rows, COMMODITY)}
        if primary and (imported or outside) and not use.block(parts, final).any():
            found |= {own.at for own in parts}
    return found


def _imported_products(use: SheetMatrix, counted: Lines) -> set[int]:
    """The commodities listed a second time, which are their imports."""
    goods = having(use.rows, COMMODITY)
    again = by_label([replace(line, code=line.repeats or line.code) for line in counted], goods)
    if len(again) < 0.8 * len(goods):
        strip = [[replace(line, code=line.code.partition("_")[2]) for line in side] for side in (counted, goods)]
        again = by_label(*strip)
    return {pair.first.at for pair in again} if len(again) >= max(2, 0.8 * len(goods)) else set()


def _output_row(use: SheetMatrix, weighted: Weighted, incomes: set[int]) -> float:
    """The place of the first total below all incomes that is the sum of the rows above it."""
    industries = having(use.columns, INDUSTRY)
    running: Floats = use.block(having(use.rows, COMMODITY), industries).sum(axis=0)
    earned = [
        line.at
        for line, weight in weighted
        if weight and (line.at in incomes or (line.role or line.named("rows")) in ("wages", "surplus", VALUE_ADDED))
    ]
    for line, weight in weighted:
        own = use.block([line], industries)[0]
        named = line.named("rows") == TOTAL and np.isnan(running).any()
        if (
            not weight
            and line.at > max(earned, default=np.inf)
            and (named or sums.is_sum(own, running, sums.rounding(use.unit, len(use.rows))))
        ):
            return line.at
        running = running + weight * own if weight else running
    return np.inf


def _supplied_as(supply: SheetMatrix, total: float) -> str:
    """The role of a row whose total is that of a column of Supply which Use's commodities leave out."""
    goods = having(supply.rows, COMMODITY)
    for column in having(supply.columns, IGNORE, TOTAL):
        if _is_about(total, np.nansum(supply.block(goods, [column])), supply.unit):
            name = column.named("supply")
            return (
                name if name in (IMPORTS, "product_taxes") else "product_taxes" * bool(having(supply.columns, IMPORTS))
            )
    return ""
