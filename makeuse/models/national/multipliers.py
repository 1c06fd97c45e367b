"""Multipliers: the effects of one unit that an industry delivers to final demand (Poole 1995, 34 to 37)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from makeuse.core.schemas.model_tables import MULTIPLIER_RATIOS, MULTIPLIERS
from makeuse.models.national.closed_model import ClosedModel
from makeuse.models.national.indicators import MONEY, indicator_coefficients, purchase_indicators
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.own_satellites import own_effects

MILLION = 1e6


def multipliers(
    model: OpenModel, closed: Iterable[ClosedModel], satellites: pd.DataFrame, scale: float
) -> pd.DataFrame:
    """The `multipliers` table. `scale` is the currency in one unit of the tables."""
    rates = indicator_coefficients(model, satellites)
    rates = rates.mul(np.where(rates.index.isin(MONEY), 1.0, MILLION / scale), axis=0)
    direct, total = rates.copy(), rates @ model.inverse
    for effect in (direct, total):
        # The driver's own scrap is part of what it delivers, and not left over.
        effect.loc["other_leakages"] += model.scrap.sum()
    effects = {("open", "direct"): direct, ("open", "indirect"): total - direct, ("open", "total"): total}
    for each in closed:
        spent = purchase_indicators(model, each.propensities, model.leakages.by_buyer["households"])
        own = own_effects(model, satellites, each.households.fuels, each.propensities, induced=True)
        spent = pd.concat([spent, own * (MILLION / scale)])
        per_income = rates @ each.induced_output + spent.reindex(direct.index, fill_value=0.0)
        induced = per_income @ each.income_multipliers @ (each.income_coefficients @ model.inverse)
        parts = {"direct": direct, "indirect": total - direct, "induced": induced, "total": total + induced}
        effects |= {(each.name, name): values for name, values in parts.items()}
    industries = model.industries.drop(model.translation.industries)
    values = np.stack([each.loc[rates.index, industries] for each in effects.values()])
    case, row, column = np.indices(values.shape).reshape(3, -1)
    models, names = (pd.Index(labels).take(case) for labels in zip(*effects, strict=True))
    columns = industries.take(column), models, rates.index.take(row), names, values.ravel()
    return pd.DataFrame(dict(zip(MULTIPLIERS.names, columns, strict=True)))


def ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Type I and Type II ratios from the `multipliers` table."""
    direct, total = (
        table[table["effect"] == effect].set_index(list(MULTIPLIER_RATIOS.key))["value"]
        for effect in ("direct", "total")
    )
    return (total / direct)[direct.abs() > 1e-12 * total.abs()].reset_index()
