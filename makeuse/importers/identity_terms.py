"""The lines outside the intermediate block as the terms of an identity, and which of them it counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.importers import sums
from makeuse.importers.headings import GIVEN
from makeuse.importers.line_pairs import Lines, beside, shares_rows
from makeuse.importers.line_totals import marked
from makeuse.importers.options import (
    IGNORE,
    JOBS,
    TOTAL,
    TOTALS,
    VALUE_ADDED,
)
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, leaves

_DEDUCTED = (*SUPPLY_KINDS, "subsidies")


@dataclass(frozen=True, eq=False)
class IdentityTerm:
    """A line outside the intermediate block, as a term of an identity. `wing` is its matrix, if that stands apart."""

    line: PrintedLine
    section: str
    values: Floats
    first: int
    choices: tuple[bool, bool, bool]
    wing: SheetMatrix | None = None


def terms_of(matrix: SheetMatrix, core: Lines, across: Lines, section: str, sign: int = 1) -> list[IdentityTerm]:
    """The rows outside the block, each with the weight that its name and place suggest and those that it may have."""
    places = {line.at for line in core}
    rest = [line for line in matrix.rows if line.at not in places]
    values, terms = matrix.block(rest, across), list[IdentityTerm]()
    # What follows the grand total is a memorandum.
    whole = [line.at for line in rest if line.mate == TOTAL]
    end = whole[0] if whole and any(max(places, default=0) < line.at < whole[0] for line in leaves(rest)) else np.inf
    names = [line.role if line.basis == GIVEN else line.named(section) for line in rest]
    # A whole line of x says that it does not apply.
    values[np.isnan(values).all(axis=1) & (len(across) > 3)] = 0.0
    filled = [name for name, own, line in zip(names, values, rest, strict=True) if own.any() and leaves([line])]
    # Value added is a total, unless nothing else can be income.
    unsplit = [line for line, name in zip(rest, names, strict=True) if name == VALUE_ADDED and line.basis != GIVEN]
    unsplit = [] if {"", "wages", "surplus"} & {*filled} else unsplit[:1]
    imports = sum(np.nansum(own) for own, name in zip(values, names, strict=True) if name == "imports")
    for line, own, name in zip(rest, values, names, strict=True):
        deducted = name == "subsidies" or (section == "columns" and name in _DEDUCTED)
        turned = np.nansum(own) > 0 if deducted else section == "supply" and name == "imports" and imports < 0
        weight = -1 if turned else 1
        aside = (line.role in (*TOTALS, IGNORE) or name in (*TOTALS, JOBS, "output")) and line not in unsplit
        if line.basis == GIVEN:
            weight *= not aside or name == "output"
            choices = [weight]
        else:
            barred = line.mate == TOTAL or line.parts & places or not np.nan_to_num(own).any()
            choices = [] if barred else [0, weight] if name or aside else [-1, 0, 1]
            weight *= not aside and line.at < end
        allowed = [choice in (*choices, weight) for choice in (-1, 0, 1)]
        terms.append(IdentityTerm(line, section, sign * own, weight, (allowed[0], allowed[1], allowed[2])))
    return terms


def wing_terms(
    wings: Sequence[SheetMatrix], own: Sequence[SheetMatrix], across: Lines, section: str
) -> list[IdentityTerm]:
    """The lines of matrices that have the same industries or commodities as the table, and stand apart from it."""
    terms, taken = [], set[str]()
    files = {matrix.sheet.grid.file for matrix in own}
    for wing in sorted(wings, key=lambda wing: wing.sheet.grid.file not in files):
        sheet = wing if section == "rows" else wing.transposed
        partners = shares_rows(across, sheet.transposed)
        lines = [line for line in leaves(sheet.rows) if line.named(section) not in (*TOTALS, JOBS)]
        if not partners or shares_rows(lines, own[0] if section == "rows" else own[0].transposed):
            continue
        values = np.zeros((len(lines), len(across)))
        values[:, [line.at in partners for line in across]] = sheet.block(lines, list(partners.values()))
        fresh = not taken & {line.code for line in lines}
        taken |= {line.code for line in lines}
        for line, figures in zip(lines, values, strict=True):
            supplied = section == "columns" and line.named("supply") and line.named(section) in ("", "imports")
            weight = (-1 if supplied else 1) * (fresh and bool(supplied or line.named(section)))
            terms.append(IdentityTerm(line, section, figures, weight, (True, True, True), wing))
    return terms


def solved(
    terms: Sequence[IdentityTerm], target: Floats, size: Floats, unit: float, count: int
) -> tuple[list[int], float]:
    """The terms' weights, and the imbalance that remains as a share of output. Suppression adds a little."""
    values = np.array([term.values for term in terms]).reshape(len(terms), len(target))
    first = np.array([term.first for term in terms], int)
    choices = np.array([term.choices for term in terms], bool).reshape(len(terms), 3)
    # Of two lines that would do, the one that has no name, or comes later, is changed.
    costs = np.array([1 + 0.3 * bool(t.line.named(t.section)) - 0.2 * k / len(terms) for k, t in enumerate(terms)])
    size = np.nan_to_num(np.abs(size))
    allowed = sums.rounding(unit, count + len(terms)) * (len(target) > 9 or 0.5) + 1e-4 * size + 1e-9 * size.sum()
    weights = sums.counted_lines(values, target, first, choices, costs, allowed)
    left, wrong = sums.misfits(values, weights, target, allowed)
    hidden = np.isnan(weights[weights != 0] @ values[weights != 0] + target).sum() / max(1, len(target))
    return weights.tolist(), float(left[wrong].sum() / (size.sum() or 1.0) + 1e-3 * hidden)


def weighted(terms: Sequence[IdentityTerm], weights: Sequence[int], section: str) -> list[tuple[PrintedLine, int]]:
    return [
        (term.line, weight)
        for term, weight in zip(terms, weights, strict=True)
        if term.section == section and not term.wing
    ]


def with_wings(
    use: SheetMatrix, supply: SheetMatrix | None, terms: Sequence[IdentityTerm], weights: Sequence[int]
) -> tuple[SheetMatrix, SheetMatrix | None] | None:
    """With the wings that the identities need, each on the side of supply or of use. None if they need none."""
    amounts: dict[tuple[SheetMatrix, str], float] = {}
    for term, weight in zip(terms, weights, strict=True):
        if term.wing and weight:
            key = term.wing, term.section
            amounts[key] = amounts.get(key, 0.0) + weight * float(np.nansum(np.abs(term.values)))
    for (wing, section), amount in amounts.items():
        if section == "rows":
            use = beside(use.transposed, wing.transposed).transposed
        elif supply and amount < 0:
            supply = beside(supply, wing)
        else:
            use = beside(use, wing)
    return (marked(use), supply and marked(supply)) if amounts else None
