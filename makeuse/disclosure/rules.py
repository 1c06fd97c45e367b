"""The rules that make a cell sensitive, and the protection that each then asks for."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from makeuse.core.array_types import Flags, Floats
from makeuse.core.settings.disclosure_settings import Confidentiality

# A cell exactly on a rule's threshold is safe, whatever floating point makes of it.
ON_THRESHOLD = 1e-9


@dataclass(frozen=True, eq=False)
class Composition:
    """Who makes up each cell. `amounts` is cells by enterprises, and `unnamed` stands for many small contributors.

    `own` is the part of each amount that is the enterprise's own figure; the rest is what its weight adds for others.
    `reported` is the part that was not imputed. None means the whole amount. `rule` replaces the rules' own names.
    """

    amounts: sparse.csr_array
    unnamed: Floats
    own: sparse.csr_array | None = None
    reported: sparse.csr_array | None = None
    rule: str = ""

    def summed(self, sums: sparse.csr_array) -> "Composition":
        """The composition of each row of `sums`, which adds up cells."""
        own, reported = (None if part is None else sparse.csr_array(sums @ part) for part in (self.own, self.reported))
        amounts = sparse.csr_array(sums @ self.amounts)
        amounts.eliminate_zeros()
        return replace(self, amounts=amounts, unnamed=sums @ self.unnamed, own=own, reported=reported)


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """`protection` is how far from its value, either way, a cell must be able to lie; zero for a safe cell."""

    protection: Floats
    rule: NDArray[np.str_]


def assess(cells: Composition, waived: Flags, rules: Confidentiality) -> Sensitivity:
    """Judge each cell. With contributions x1 >= x2 >= ... in absolute value and their sum X, the protection is

    (100 / k) (x1 + ... + xn) - X under each dominance rule, and (p / 100) x1 - (X - x1 - x2) under the p% rule.

    An enterprise that has waived its rights is never the one protected, but may be the one who estimates.
    Dominance goes by enterprises' own figures. The p% rule goes by weighted ones, for a reader who can guess the
    weights. An imputed figure is protected, but is no cover for another and does not count as a contributor.
    """
    count = cells.amounts.shape[0]
    cell, who = np.repeat(np.arange(count), np.diff(cells.amounts.indptr)), cells.amounts.indices
    size, guarded = np.abs(cells.amounts.data), ~waived[who]
    own, cover = (size if part is None else np.abs(entries_at(part, cell, who)) for part in (cells.own, cells.reported))

    def summed(values: Floats) -> Floats:
        return np.bincount(cell, values, count).astype(float)

    def ranks(values: Floats) -> Floats:
        """0 for the largest in its cell, 1 for the next."""
        rank = np.empty(len(values))
        rank[np.lexsort((-values, cell))] = np.arange(len(values)) - cells.amounts.indptr[cell]
        return rank

    # Each rule sets what its targets and their attacker account for against all the cover that the cell has.
    all_cover = summed(cover) + cells.unnamed
    few = (np.bincount(cell[cover > 0], minlength=count) < rules.min_enterprises) & (cells.unnamed == 0)

    dominance = np.zeros(count)
    for n, k in rules.dominance:
        claim = guarded * own * (100 / k - 1 + cover / size)
        dominance = np.maximum(dominance, summed(claim * (ranks(claim) < n)) - all_cover)

    # Dominance cannot see a cell that rests on two weighted returns, so there the p% rule is never off.
    weighted = summed(size - own) > ON_THRESHOLD * summed(size)
    percent = (rules.p_percent or np.where(weighted, rules.range_percent, 0.0)[cell]) / 100
    rank = ranks(cover)
    attacker = np.where(rank == 0, summed(cover * (rank == 1))[cell], summed(cover * (rank == 0))[cell])
    closest = np.zeros(count)
    np.maximum.at(closest, cell, guarded * (percent * size + cover + attacker))

    asked = {
        "count": few * summed(guarded * size) * rules.range_percent / 100,
        "dominance": dominance,
        "p_percent": closest - all_cover,
    }
    table = np.array(list(asked.values()))
    table[table <= ON_THRESHOLD * (summed(size) + cells.unnamed)] = 0
    protection = table.max(axis=0)
    names = np.array([cells.rule or name for name in asked])
    return Sensitivity(protection, np.where(protection > 0, names[(table > 0).argmax(axis=0)], ""))


def strictest(verdicts: list[Sensitivity]) -> Sensitivity:
    """The most protection that any asks for, with the rule of the first that asks for some."""
    protection, rule = verdicts[0].protection, verdicts[0].rule
    for other in verdicts[1:]:
        protection, rule = np.maximum(protection, other.protection), np.where(rule == "", other.rule, rule)
    return Sensitivity(protection, rule)


def widest_share(rules: Confidentiality) -> float:
    """The most protection that any rule asks for, as a share of what it protects."""
    dominance = max((100 / k - 1 for _, k in rules.dominance), default=0.0)
    return max(dominance, rules.p_percent / 100, rules.range_percent / 100)


def entries_at(matrix: sparse.csr_array, rows: NDArray[np.integer], columns: NDArray[np.integer]) -> Floats:
    return np.asarray(matrix.sorted_indices()[rows, columns], float) if len(rows) else np.zeros(0)
