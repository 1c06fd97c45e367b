"""Structural decomposition: the change between two tables, split into demand, technology, imports and intensity.

An indicator is h L D S f, where L = (I - DSB)^-1. Each factor's part is its Shapley value: the mean, over every order
of changing the factors, of what changing it adds. So the parts sum to the change, and no order is favoured.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from math import factorial
from typing import Any

import numpy as np
import pandas as pd

from makeuse.core.errors import RefusalError, listed
from makeuse.models.national.coefficients import per_unit
from makeuse.models.national.indicators import indicator_coefficients, satellite_matrix
from makeuse.models.national.leontief import leontief_inverse
from makeuse.models.national.model_identities import gross_flows
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.own_satellites import own_amounts
from makeuse.models.national.sectors import base_purchases

PARTS = ("demand", "technology", "imports", "intensity")
_MONEY = ["output", "gdp_basic_prices"]
# Each of two tables gives back its output to the tolerance of a build's checks, and so does their difference.
_EXACT = 1e-7


@dataclass(frozen=True, eq=False)
class _Factors:
    """One year. `kept` is the share of each purchase that is not imported, and `made` output's share of that.

    The rest is drawn from stocks or the like, which is negative demand.
    """

    model: OpenModel
    market_shares: pd.DataFrame
    technology: pd.DataFrame
    kept: pd.DataFrame
    made: pd.DataFrame
    rates: pd.DataFrame


def decomposed(earlier: NationalModels, later: NationalModels) -> pd.DataFrame:
    """`start` and the parts, by indicator and industry. Both years have the same codes and satellite accounts."""
    first, last = _factors(earlier), _factors(later)
    years = _filled(first, last), _filled(last, first)
    output = {
        (demand, technology, imports): _output(years[demand], years[technology], years[imports])
        for demand, technology, imports in product((0, 1), repeat=3)
    }
    for when, year in enumerate(years):
        gaps = (output[when, when, when] - year.model.output).abs()
        if len(wrong := gaps.index[~(gaps <= _EXACT * (gross_flows(year.model) + 1e-9 * year.model.output.sum()))]):
            raise RefusalError(
                f"The {('earlier', 'later')[when]} year's final demand does not give back the output of "
                f"{listed(wrong)}. Run `makeuse build --force`, and check the changes of classification."
            )
    levels = {(*state, when): year.rates * made for state, made in output.items() for when, year in enumerate(years)}
    parts = {"start": first.rates * first.model.output}
    parts |= {name: _shapley(levels, factor) for factor, name in enumerate(PARTS)}
    # A quantity without output has no rate, so all of its change is one of intensity.
    before, after = (_without_output(models).reindex_like(first.rates).fillna(0.0) for models in (earlier, later))
    parts["start"], parts["intensity"] = parts["start"] + before, parts["intensity"] + after - before
    table = pd.DataFrame({name: part.stack() for name, part in parts.items()})
    return pd.concat([table, _of_households(earlier, later)]).rename_axis(["indicator", "industry"])


def _shapley(levels: Mapping[Any, pd.DataFrame], factor: int) -> pd.DataFrame:
    count = len(PARTS)
    return sum(
        (levels[(*state[:factor], 1, *state[factor + 1 :])] - level)
        * (factorial(sum(state)) * factorial(count - 1 - sum(state)) / factorial(count))
        for state, level in levels.items()
        if not state[factor]
    )


def _factors(models: NationalModels) -> _Factors:
    model = models.open
    ones = pd.DataFrame(1.0, model.commodities, model.leakages.purchases.columns)
    domestic = model.leakages.domestic_parts(ones, model.buyers)
    kept = 1 - model.leakages.imported_parts(ones, model.buyers)
    made = domestic / kept
    # Additive shares can pass 1, and then do not split.
    splits = made.ge(0) & made.le(1 + 1e-9)
    kept = kept.where(splits, domestic)
    rates = indicator_coefficients(model, models.satellites).loc[[*_MONEY, *sorted(set(models.satellites["account"]))]]
    return _Factors(model, model.market_shares, model.technology, kept, made.where(splits, 1.0), rates)


def _filled(own: _Factors, other: _Factors) -> _Factors:
    """With the other year's ratios where this one has none, so that a new industry or product is no new technology."""
    model = own.model
    idle = (model.output == 0).to_numpy()
    unbought = ~model.leakages.purchases.any(axis=1).to_numpy()[:, None]
    asked = model.domestic_flows.sum(axis=1) + model.leakages.fixed
    unmade = (~own.market_shares.any() & (asked.abs() <= 1e-9 * model.leakages.purchases.abs().sum(axis=1))).to_numpy()

    def filled(name: str, lacking: np.ndarray) -> pd.DataFrame:
        mine = getattr(own, name)
        return mine.mask(np.broadcast_to(lacking, mine.shape), getattr(other, name))

    lacking = {"market_shares": unmade, "technology": idle, "rates": idle, "kept": unbought, "made": unbought}
    return replace(own, **{name: filled(name, where) for name, where in lacking.items()})


def _output(demand: _Factors, technology: _Factors, imports: _Factors) -> pd.Series:
    model, shares = demand.model, imports.kept * demand.made
    final = (shares * model.leakages.purchases)[model.exogenous].sum(axis=1) + model.leakages.fixed
    inverse = leontief_inverse(
        technology.market_shares @ (shares[model.industries] * technology.technology),
        "One year's technology with the other's import shares",
        "The two years are too unlike to decompose.",
        model.real.classifications.industries["title"].to_dict(),
    )
    return inverse @ (technology.market_shares @ final + model.fixed_output)


def _without_output(models: NationalModels) -> pd.DataFrame:
    model = models.open
    return satellite_matrix(models.satellites, model.real.classifications).loc[:, model.output == 0]


def _of_households(earlier: NationalModels, later: NationalModels) -> pd.DataFrame:
    """Their own part is spending times a rate: two factors, of which each is weighted by the other's mean."""
    before, after = (own_amounts(m.satellites, m.open.real.classifications) for m in (earlier, later))
    before, after = before.align(after, fill_value=0.0)
    spent = [base_purchases(m.open)[before.columns].sum() for m in (earlier, later)]
    demand = (per_unit(before, spent[0]) + per_unit(after, spent[1])) / 2 * (spent[1] - spent[0])
    parts = {"start": before, "demand": demand, "intensity": after - before - demand}
    table = pd.DataFrame({name: part.stack() for name, part in parts.items()})
    return table.reindex(columns=["start", *PARTS], fill_value=0.0)
