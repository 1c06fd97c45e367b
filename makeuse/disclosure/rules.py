"""The rules that make a cell sensitive, and the protection that each then asks for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from makeuse.core.array_types import Flags, Floats
from makeuse.core.settings.disclosure_settings import Confidentiality

# A cell exactly on a rule's threshold is safe, whatever floating point makes of it.
ON_THRESHOLD = 1e-9


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """`protection` is how far from its value, either way, a cell must be able to lie; zero for a safe cell."""

    protection: Floats
    rule: NDArray[np.str_]


def assess(amounts: sparse.csr_array, unnamed: Floats, waived: Flags, rules: Confidentiality) -> Sensitivity:
    """Judge each row of `amounts`, which is cells by enterprises. `unnamed` stands for many small contributors.

    With contributions x1 >= x2 >= ... in absolute value and their sum X, the protection is
    (100 / k) (x1 + ... + xn) - X under each dominance rule, and (p / 100) x1 - (X - x1 - x2) under the p% rule.
    An enterprise that has waived its rights is never the one protected, but may be the one who estimates.
    """
    count = amounts.shape[0]
    contributors = np.diff(amounts.indptr)
    cell = np.repeat(np.arange(count), contributors)
    order = np.lexsort((-np.abs(amounts.data), cell))
    size, guarded = np.abs(amounts.data)[order], ~waived[amounts.indices[order]]

    def summed(chosen: Flags) -> Floats:
        return np.bincount(cell[chosen], size[chosen], count).astype(float)

    def largest(among: Flags, n: int) -> Flags:
        seen = np.concatenate([[0], np.cumsum(among)])
        return np.asarray(among & (seen[1:] - seen[amounts.indptr[cell]] <= n))

    total = summed(size > 0) + unnamed
    target = largest(guarded, 1)
    rest = total - summed(target) - summed(largest(~target, 1))
    few = (contributors < rules.min_enterprises) & (unnamed == 0)
    dominated = [summed(largest(guarded, n)) * 100 / k - total for n, k in rules.dominance]
    asked = {
        "count": few * summed(guarded) * rules.range_percent / 100,
        "dominance": np.max([np.zeros(count), *dominated], axis=0),
        "p_percent": summed(target) * rules.p_percent / 100 - rest,
    }
    table = np.array(list(asked.values()))
    table[table <= ON_THRESHOLD * total] = 0
    protection = table.max(axis=0)
    return Sensitivity(protection, np.where(protection > 0, np.array(list(asked))[(table > 0).argmax(axis=0)], ""))


def widest_share(rules: Confidentiality) -> float:
    """The most protection that any rule asks for, as a share of what it protects."""
    dominance = max((100 / k - 1 for _, k in rules.dominance), default=0.0)
    return max(dominance, rules.p_percent / 100, rules.range_percent / 100)
