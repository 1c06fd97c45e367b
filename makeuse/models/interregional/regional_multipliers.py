"""Multipliers over all regions and within each (Poole 1995, 39 and 40), and the trade shares behind them."""

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.schemas.regional_tables import ABROAD
from makeuse.models.interregional.closed_regions import ClosedRegions
from makeuse.models.interregional.interregional_model import InterregionalModel
from makeuse.models.national.indicators import MONEY
from makeuse.models.national.multipliers import MILLION

# Cases solved together. It bounds memory, however many regions there are.
BATCH = 128


def multipliers(model: InterregionalModel) -> pd.DataFrame:
    """The `interregional_multipliers` table, with its `region`."""
    names = next(iter(model.rates.values())).index
    rates = [table.to_numpy().T * _units(model, names) for table in model.rates.values()]
    within, spilled = _effects(model, rates)
    parts = []
    for k, (region, own) in enumerate(model.models.items()):
        # The driver's own scrap is part of what it delivers, and not left over.
        scrap = np.outer(own.scrap.to_numpy().sum(axis=0), names == "other_leakages")
        real = ~own.industries.isin(own.translation.industries)
        effects = {"direct": rates[k] + scrap, "within_region": within[k] + scrap, "spill_over": spilled[k]}
        effects["total"] = effects["within_region"] + spilled[k]
        labels = {
            "region": region,
            "industry": own.industries[real].repeat(len(names)),
            "indicator": names.take(np.tile(np.arange(len(names)), real.sum())),
        }
        parts.append(pd.DataFrame(labels | {name: values[real].ravel() for name, values in effects.items()}))
    return pd.concat(parts, ignore_index=True)


def closed_multipliers(closed: ClosedRegions, table: pd.DataFrame) -> pd.DataFrame:
    """The `interregional_closed_multipliers` table, from the open model's. Induced effects are h'GC K VG."""
    model, per_income = closed.open, {}
    for region, rates in model.rates.items():
        effects = rates @ closed.induced_output[region]
        effects[region] += closed.paid_at_once[region]
        per_income[region] = effects.mul(_units(model, rates.index), axis=0)
    everywhere = sum(per_income.values())
    parts = {}
    for region, income in closed.income_per_delivery.items():
        effects = {"induced_within_region": per_income[region], "induced_spill_over": everywhere - per_income[region]}
        parts[region] = pd.DataFrame({name: (each @ income).T.stack() for name, each in effects.items()})
    both = table.join(pd.concat(parts), on=["region", "industry", "indicator"]).drop(columns="direct")
    within, spilled = (both[name] + both[f"induced_{name}"] for name in ("within_region", "spill_over"))
    return both.assign(within_region=within, spill_over=spilled, total=within + spilled)


def _units(model: InterregionalModel, indicators: pd.Index) -> Floats:
    return np.where(indicators.isin(MONEY), 1.0, MILLION / model.economies.settings.scale)


def _effects(model: InterregionalModel, rates: list[Floats]) -> tuple[list[Floats], list[Floats]]:
    """h'G for one region's indicators h at a time, far cheaper than the inverse G: industries by indicators."""
    within, spilled = ([np.zeros(own.shape) for own in rates] for _ in range(2))
    cases = np.array([(k, j) for k, own in enumerate(rates) for j in np.flatnonzero(own.any(axis=0))]).reshape(-1, 2)
    for batch in np.array_split(cases, -(-len(cases) // BATCH)):
        region, indicator = batch.T
        given = [own[:, indicator] * (region == k) for k, own in enumerate(rates)]
        placed = np.eye(rates[0].shape[1])[indicator]
        for k, found in enumerate(model.backward.solve(given, 1e-10)):
            within[k] += found @ (placed * (region == k)[:, None])
            spilled[k] += found @ (placed * (region != k)[:, None])
    return within, spilled


def trade_shares(model: InterregionalModel) -> pd.DataFrame:
    """The `trade_shares` table, with its `region`. A region's own share includes its supply from outside industry."""
    economies = model.economies
    shares = model.inputs.sales * (1 - model.sourcing.resold)[:, :, None]
    known = economies.stacked({region: pd.Series(1.0, own.commodities) for region, own in model.models.items()})
    shares += (known - model.import_shares)[:, None, :] * np.eye(len(model.regions))
    foreign = model.inputs.foreign[:, None, :]
    table = pd.concat(
        [economies.cells(shares, shares != 0), economies.cells(foreign, foreign != 0).assign(origin=ABROAD)],
        ignore_index=True,
    )
    return table.assign(estimated=table["region"].isin(model.estimated))
