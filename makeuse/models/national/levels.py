"""Multipliers at higher levels: weighted by output as Poole does, beside those of tables aggregated first."""

import pandas as pd

from makeuse.core.aggregation import DETAIL, grouping, regroup
from makeuse.core.errors import RefusalError
from makeuse.core.schemas.model_tables import LEVEL_MULTIPLIERS, MULTIPLIERS
from makeuse.core.settings.model_settings import Model
from makeuse.models.national.multipliers import multipliers
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.open_model import open_model

_KEY = list(MULTIPLIERS.key)


def level_multipliers(models: NationalModels, detailed: pd.DataFrame) -> pd.DataFrame:
    """The `level_multipliers` table, from the `multipliers` table."""
    c = models.open.real.classifications
    output = models.open.output.drop(c.dummies("industries"))
    parts = [LEVEL_MULTIPLIERS.empty()]
    for level in c.levels:
        parents = c.parents("industries", level)
        totals = output.groupby(parents).transform("sum")
        weights = (output / totals)[totals != 0]
        rows = detailed[detailed["industry"].isin(weights.index)]
        rows = rows.assign(
            value=rows["value"] * weights.reindex(rows["industry"]).to_numpy(), industry=rows["industry"].map(parents)
        )
        table = rows.groupby(_KEY, as_index=False)["value"].sum()
        table = table.merge(
            _aggregated_first(models, level).rename(columns={"value": "aggregated_first"}), "left", _KEY
        )
        parts.append(table.assign(level=level, difference=table["aggregated_first"] - table["value"]))
    return pd.concat(parts, ignore_index=True)


def _aggregated_first(models: NationalModels, level: str) -> pd.DataFrame:
    """Final demand and primary inputs keep their detail, because their kinds define leakages and indicators."""
    real = models.open.real
    c = real.classifications
    groups = dict(grouping(c, DETAIL))
    for name, other in (("industries", c.final_demand), ("commodities", c.primary_inputs)):
        groups[name] = c.parents(name, level)
        if groups[name].isin(other.index).any():
            return MULTIPLIERS.empty()
    satellites = models.satellites.assign(industry=models.satellites["industry"].map(groups["industries"]))
    try:
        model = open_model(regroup(real, groups), Model(models.settings.model.leakages))
        return multipliers(model, (), satellites, models.settings.scale)
    except RefusalError:
        # Aggregation can make a sound table unproductive. It is only a comparison, so its column stays null.
        return MULTIPLIERS.empty()
