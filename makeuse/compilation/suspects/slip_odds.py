"""The odds that a figure is one kind of slip or another, against its being right. All odds are logarithms.

Each is the prior of that slip, times how well its correction fits the gaps, times how much nearer the reference the
corrected value lies.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from makeuse.core.array_types import Flags, Floats, Integers

# What a wrong figure is, as a multiple of the right one, with each slip's share of all errors.
_FACTORS = (
    *(("digit", factor, share) for factor, share in ((10, 0.12), (0.1, 0.12), (100, 0.02), (0.01, 0.02))),
    *(("unit", factor, share) for factor, share in ((1e3, 0.08), (1e-3, 0.04), (1e6, 0.01), (1e-6, 0.01))),
    ("sign", -1, 0.12),
    ("doubled", 2, 0.05),
)
_SWAPPED, _SPURIOUS, _LEFT_OUT, _OTHER, _MISCODED = 0.02, 0.02, 0.12, 0.1, 0.15
# Degrees of freedom. Gaps have heavier tails than noise alone would give, and changes since the reference still more.
_GAPS, _ROUGH_GAPS, _CHANGES = 20, 2, 3
# The density, over its logarithm, of a figure of which nothing is known.
_FLAT = 1 / 12
# Most cells that no reference has are rightly empty.
_UNFORESEEN = 0.01
_UNTRIED = 0.02
_BLUR = 0.2


def _student(distance: Floats, variance: Floats | float, freedom: Integers | int) -> Floats:
    constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - 0.5 * np.log(freedom * np.pi * variance)
    return np.asarray(constant - (freedom + 1) / 2 * np.log1p(distance**2 / (variance * freedom)))


def _fit(distance: Floats, variance: Floats, errors: Floats) -> Floats:
    """One time in ten, another error in the same lines blurs the amount."""
    alone, blurred = (_student(distance, variance + more, _GAPS) for more in (0.0, (_BLUR * errors) ** 2))
    return np.asarray(np.logaddexp(np.log(0.9) + alone, np.log(0.1) + blurred))


@dataclass(frozen=True, eq=False)
class Expectations:
    """What is usual for each figure. `spread` is that of the logarithm of a value over its `expected` one."""

    expected: Floats
    usual_sign: Integers
    is_rough: Flags
    spread: float
    noise: float

    def of(self, figures: Integers) -> "Expectations":
        return Expectations(
            self.expected[figures], self.usual_sign[figures], self.is_rough[figures], self.spread, self.noise
        )

    def by_chance(self, errors: Floats, variances: Floats) -> Floats:
        """The log density of such gaps where nothing is wrong."""
        return _student(errors, variances, np.where(self.is_rough, _ROUGH_GAPS, _GAPS))

    def __call__(self, values: Floats, doubt: Floats | float = 0.0) -> Floats:
        """The log probability of a zero, or the log density of another value's logarithm."""
        expected, is_volatile = self.expected, self.usual_sign == 0
        is_known, size = np.abs(expected) > 0, np.maximum(np.abs(values), 1e-300)
        variance = (self.spread * (1 + is_volatile)) ** 2 + np.minimum(doubt / size, 3.0) ** 2
        near = np.exp(_student(np.log(size) - np.log(np.where(is_known, np.abs(expected), 1.0)), variance, _CHANGES))
        density = np.where(is_known, 0.97 * near + 0.03 * _FLAT, np.where(expected == 0, 0.1, 0.7) * _FLAT)
        usual = np.where(is_known, np.sign(expected), self.usual_sign)
        density = density * np.where(values * usual < 0, np.where(is_volatile, 0.15, 0.003), 1.0)
        return np.log(np.where(values == 0, np.where(is_known, 0.02, np.where(expected == 0, 0.9, 0.3)), density))


@dataclass(frozen=True, eq=False)
class Odds:
    """For each figure: the odds of any slip, and the likeliest slip with its value and that value's standard error.

    `untried` are the odds that its gaps have a cause of another kind, or several.
    """

    odds: Floats
    kinds: NDArray[np.str_]
    values: Floats
    doubts: Floats
    untried: Floats


def _swapped(values: Floats, place: int) -> Floats:
    """With the digit at this place, from the left, and the next one exchanged."""
    size = np.maximum(np.abs(values), 1e-300)
    unit = 10.0 ** (np.floor(np.log10(size)) - place - 1)
    first, second = (np.floor(size / (unit * ten) + 1e-9) % 10 for ten in (10, 1))
    return np.where((unit >= 1) & (second + place > 0), np.sign(values) * (size + 9 * unit * (second - first)), values)


def _likeliest(
    tried: list[tuple[str, Floats, Floats, Floats]], usual: Floats, errors: Floats, by_chance: Floats
) -> Odds:
    kinds, odds, values, doubts = (np.array(part) for part in zip(*tried, strict=True))
    best, each = odds.argmax(axis=0), np.arange(odds.shape[1])
    untried = np.log(_UNTRIED / np.abs(errors)) - by_chance
    return Odds(
        np.logaddexp.reduce(odds) - usual - by_chance, kinds[best], values[best, each], doubts[best, each], untried
    )


def slip_odds(values: Floats, errors: Floats, variances: Floats, own: Floats, usual: Expectations) -> Odds:
    """`errors` and their `variances` are from the gaps, and `own` is the part of those that is the figure's noise."""
    others, implied, none = np.maximum(variances - own, 1e-6 * variances), values - errors, np.zeros(len(values))
    is_empty, doubt = values == 0, np.sqrt(others)
    exact = [(kind, values / factor, share) for kind, factor, share in _FACTORS]
    exact += [("swapped", _swapped(values, place), _SWAPPED) for place in (0, 1)] + [("spurious", none, _SPURIOUS)]
    tried = []
    for kind, right, share in exact:
        fit = _fit(right - implied, others + (usual.noise * right) ** 2, errors)
        # A value that should not be there could have been any value.
        odds = np.log(share * (_FLAT if kind == "spurious" else 1.0)) + usual(right) + fit
        tried.append((kind, np.where(right == values, -np.inf, odds), right, none))
    # Where the gaps leave the amount loose, the reference has a say in it.
    pull = np.where(usual.expected * implied > 0, others / (others + (usual.spread * usual.expected) ** 2), 0.0)
    loose = implied + np.where(pull > 0, pull * (usual.expected - implied), 0.0)
    any_value = usual(implied, doubt) - np.log(np.hypot(implied, doubt))
    left_out = np.log(_LEFT_OUT * np.where(np.abs(usual.expected) > 0, 1.0, _UNFORESEEN))
    tried.append(("left_out", np.where(is_empty, left_out + any_value, -np.inf), loose, doubt))
    tried.append(("other", np.where(is_empty, -np.inf, np.log(_OTHER * 2 * _FLAT) + any_value), loose, doubt))
    return _likeliest(tried, usual(values), errors, usual.by_chance(errors, variances))


def as_two_gaps(score: Floats, lesser: Floats) -> Floats:
    """What an error of so many standard errors gains in odds if its two gaps are weighed apart, as two slips' are."""
    parts = np.minimum(lesser**2, score**2 / 2), score**2 - np.minimum(lesser**2, score**2 / 2)
    return np.asarray((_GAPS + 1) / 2 * (sum(np.log1p(part / _GAPS) for part in parts) - np.log1p(score**2 / _GAPS)))


def miscoding_odds(
    there: Floats,
    here: Floats,
    amounts: Floats,
    variances: Floats,
    usual: tuple[Expectations, Expectations],
    choices: Floats,
) -> Odds:
    """An amount stands `there` and belongs `here`, where one of so many `choices` was made. Its value is the amount."""
    doubt, none = np.sqrt(variances), np.zeros(len(there))
    # Where the right cell has a value of its own, the amount could have been any.
    prior = np.log(_MISCODED / 2 / choices) + np.where(here == 0, 0.0, np.log(2 * _FLAT))
    whole = prior + usual[0](none) + usual[1](here + there) + _fit(there - amounts, variances, amounts)
    # All of a purchase may have joined another, or only a part of it.
    part = prior - np.log(np.hypot(amounts, doubt))
    part += usual[0](there - amounts, doubt) + usual[1](here + amounts, doubt)
    tried = [
        ("miscoded", whole, there, none),
        ("miscoded", np.where(amounts < there, part, -np.inf), amounts, doubt),
    ]
    return _likeliest(tried, usual[0](there) + usual[1](here), amounts, usual[0].by_chance(amounts, variances))
