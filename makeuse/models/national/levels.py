"""Multipliers at higher levels: weighted by output as Poole does, beside those of tables aggregated first."""

from dataclasses import replace

import pandas as pd

from makeuse.core.aggregation import Grouping, regroup, split_by_kind
from makeuse.core.errors import RefusalError
from makeuse.core.schemas.model_tables import LEVEL_MULTIPLIERS, MULTIPLIERS
from makeuse.core.settings.model_settings import Model
from makeuse.models.national.leakages import imports_by_shares
from makeuse.models.national.multipliers import multipliers
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.open_model import OpenModel, open_model

_KEY = list(MULTIPLIERS.key)


def level_multipliers(models: NationalModels, detailed: pd.DataFrame) -> pd.DataFrame:
    """The `level_multipliers` table, from the `multipliers` table."""
    parts = [LEVEL_MULTIPLIERS.empty()]
    for level in models.open.real.classifications.levels:
        table = weighted_means(models.open, detailed, level)
        table = table.merge(
            _aggregated_first(models, level).rename(columns={"value": "aggregated_first"}), "left", _KEY
        )
        parts.append(table.assign(level=level, difference=table["aggregated_first"] - table["value"]))
    return pd.concat(parts, ignore_index=True)


def weighted_means(model: OpenModel, detailed: pd.DataFrame, level: str) -> pd.DataFrame:
    """The `multipliers` table for a level's groups, each weighted by its members' output."""
    c = model.real.classifications
    output, parents = model.output.drop(c.dummies("industries")), c.parents("industries", level)
    totals = output.groupby(parents).transform("sum")
    weights = (output / totals)[totals != 0]
    rows = detailed[detailed["industry"].isin(weights.index)]
    rows = rows.assign(
        value=rows["value"] * weights.reindex(rows["industry"]).to_numpy(), industry=rows["industry"].map(parents)
    )
    return rows.groupby(_KEY, as_index=False)["value"].sum()


def level_settings(settings: Model, commodities: pd.Series) -> Model:
    """The open model's settings in a level's codes. `commodities` has each commodity's group."""
    named = settings.household_supply
    groups = named and tuple(commodities[commodities.index.isin(named)].unique())
    return Model(settings.leakages, groups, negative_cells_leak=settings.negative_cells_leak)


def _aggregated_first(models: NationalModels, level: str) -> pd.DataFrame:
    """Kinds are kept apart within each group, because they define leakages, indicators and fictive lines."""
    tables, translation = models.open.tables, models.open.translation
    c = tables.classifications
    # A fictive line that shares output with real ones is real to the models, so it stays with its group.
    translated = {"industries": translation.industries, "commodities": translation.recipes.columns}
    c = replace(c, **{name: _fictive_only(c.frame(name), codes) for name, codes in translated.items()})
    groups = {name: c.parents(name, level) for name in translated}
    # These codes are never shown, and must not clash with those of industries and commodities.
    groups |= {name: f"({name}) " + c.parents(name, level).astype(str) for name in ("final_demand", "primary_inputs")}
    parts = split_by_kind(c, groups)
    owners = pd.concat([parts["industries"], parts["final_demand"]])
    satellites = models.satellites.assign(industry=models.satellites["industry"].map(owners))
    try:
        summed = regroup(replace(tables, classifications=c), parts)
        settings = level_settings(models.settings.model, parts["commodities"])
        model = open_model(summed, settings, _summed_imports(models.open, parts))
        return multipliers(model, (), satellites, models.settings.scale)
    except RefusalError:
        # Aggregation can make a sound table unproductive. It is only a comparison, so its column stays null.
        return MULTIPLIERS.empty()


def _summed_imports(model: OpenModel, groups: Grouping) -> pd.DataFrame | None:
    """The import matrix of the groups that hold a commodity whose imports are known by buyer."""
    if (known := model.known_imports) is None:
        return None
    imported = imports_by_shares(model.tables, model.settings)
    imported.loc[known.index] = known
    rows, columns = groups["commodities"], pd.concat([groups["industries"], groups["final_demand"]])
    return imported.groupby(rows).sum().T.groupby(columns).sum().T.loc[rows[known.index].unique()]


def _fictive_only(frame: pd.DataFrame, codes: pd.Index) -> pd.DataFrame:
    return frame.assign(kind=frame["kind"].mask((frame["kind"] == "fictive") & ~frame.index.isin(codes), "ordinary"))
