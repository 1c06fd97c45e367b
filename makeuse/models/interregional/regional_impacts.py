"""Follow a shock in one region through trade to every region: Poole (1995, 25 to 30)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.errors import listed
from makeuse.core.matrices import to_cells
from makeuse.models.impact_results import RegionalImpact, check_exhausted
from makeuse.models.impact_sums import summed
from makeuse.models.interregional.closed_regions import ClosedRegions
from makeuse.models.interregional.induced_impacts import with_induced
from makeuse.models.interregional.interregional_model import InterregionalModel
from makeuse.models.interregional.regional_identities import ENDS
from makeuse.models.interregional.trade_positions import EXPORTERS
from makeuse.models.national.impacts import FINAL_DEMAND
from makeuse.models.national.indicators import purchase_indicators
from makeuse.models.national.own_satellites import own_direct, own_notes
from makeuse.models.national.shocks import Shock

EFFECTS = ("direct", "indirect", "total")


@dataclass(frozen=True, eq=False)
class _Final:
    """The shock's own purchases: what they ask of industries and of imports (commodities by regions), and pay."""

    asked: Floats
    used: Floats
    passed: Floats
    paid: pd.Series


def run_shock(
    model: InterregionalModel,
    region: str,
    shock: Shock,
    notes: tuple[str, ...] = (),
    closed: ClosedRegions | None = None,
) -> RegionalImpact:
    """Refused unless the shock's value equals what it ends in, over all regions. `closed` adds induced effects."""
    final, member = _final(model, region, shock), model.economies.members[region]
    households = model.models[region], member.satellites, member.households.fuels, shock.purchases
    caused = own_direct(*households).reindex(final.paid.index, fill_value=0.0)
    direct = model.deliveries(final.asked)
    direct[region] = direct[region] + shock.deliveries
    paid, used, supplied = (final.paid + caused).to_frame(FINAL_DEMAND).T, final.used, dict(direct)
    if shock.own is not None:
        # A plant's suppliers are an indirect effect, in whichever region they are.
        for name, costs in shock.own.costs.items():
            own = _bought(model, region, [("industries", costs)])
            paid.loc[name] = own.paid + shock.own.indicators.loc[name].reindex(own.paid.index, fill_value=0.0)
            used = used + own.used
            supplied = {r: supplied[r] + output for r, output in model.deliveries(own.asked).items()}
    total = model.output(supplied)
    first, every = (
        model.sourcing.flows(used + model.import_shares * model.purchases(output), final.passed)
        for output in (direct, total)
    )
    industries = pd.concat(
        [_industries(model, r, direct[r], total[r], paid if r == region else None) for r in model.regions],
        ignore_index=True,
    )
    _check(model, shock, industries, total)
    shown = (first != 0) | (every != 0)
    trade = _with_effects(model.economies.cells(every, shown), first[shown], every[shown])
    notes = (*shock.notes, *_unanswered(model, region, shock), *own_notes(*households), *notes)
    impact = RegionalImpact(
        region=region,
        shock=shock.rows,
        prices=shock.prices,
        value=shock.value,
        industries=industries,
        trade=trade,
        notes=notes,
    )
    if closed is None:
        return impact
    paying = [shock]
    if shock.own is not None:  # The wages among a producer's own costs are spent too.
        paying.append(
            replace(shock, purchases=shock.own.costs, earnings=shock.earnings[:0], transfers=shock.transfers[:0])
        )
    return with_induced(closed, impact, total, [(region, each) for each in paying])


def _final(model: InterregionalModel, region: str, shock: Shock) -> _Final:
    own = model.models[region]
    bought = [(own.buyers.get(code, "other"), shock.purchases[code]) for code in shock.purchases]
    if len(shock.earnings):
        earned = shock.earnings.groupby(level="source").sum()
        bought.append(("other", earned.reindex(own.coefficients.index, fill_value=0.0)))
    final = _bought(model, region, bought)
    # An industry that is shocked by name delivers its scrap too.
    final.paid["other_leakages"] += (own.scrap @ shock.deliveries).sum()
    return final


def _bought(model: InterregionalModel, region: str, bought: list[tuple[str, pd.Series]]) -> _Final:
    """`bought` has each kind of buyer with its purchases."""
    own, k, commodities = model.models[region], model.regions.get_loc(region), model.economies.commodities
    asked, used, passed = np.zeros((3, len(commodities), len(model.regions)))
    paid = pd.Series(0.0, model.rates[region].index)
    for buyer, amounts in bought:
        shares, goods = own.leakages.shares[buyer], amounts.reindex(commodities, fill_value=0.0).to_numpy()
        asked[:, k] += goods * own.leakages.domestic(buyer).reindex(commodities, fill_value=0.0).to_numpy()
        imports = passed if buyer in EXPORTERS else used
        imports[:, k] += goods * shares["imports"].reindex(commodities, fill_value=0.0).to_numpy()
        paid += (
            purchase_indicators(own, amounts.to_frame(), own.leakages.by_buyer[buyer])
            .iloc[:, 0]
            .reindex(paid.index, fill_value=0.0)
        )
    imported = model.imported(used, passed)
    paid["imports"] = imported.foreign.sum()
    paid["other_leakages"] += imported.leaked.sum()
    return _Final(asked + imported.asked.sum(axis=2), used, passed, paid)


def _industries(
    model: InterregionalModel, region: str, direct: pd.Series, total: pd.Series, paid: pd.DataFrame | None
) -> pd.DataFrame:
    rates = model.rates[region].drop(columns=model.models[region].translation.industries)
    first, every = ((rates.to_numpy() * output[rates.columns].to_numpy()).T.ravel() for output in (direct, total))
    industry = rates.columns.repeat(len(rates))
    indicator = rates.index.take(np.tile(np.arange(len(rates)), rates.shape[1]))
    table = _with_effects(pd.DataFrame({"region": region, "industry": industry, "indicator": indicator}), first, every)
    if paid is None:
        return table
    cells = to_cells(paid, "industry", "indicator")
    amounts = cells["value"].to_numpy()
    table = pd.concat([table, _with_effects(cells.assign(region=region), amounts, amounts)])
    return summed(table) if paid.index.isin(rates.columns).any() else table


def _with_effects(labels: pd.DataFrame, direct: Floats, total: Floats) -> pd.DataFrame:
    rows = labels.drop(columns="value", errors="ignore").take(np.arange(len(labels)).repeat(len(EFFECTS)))
    effects = pd.Index(EFFECTS).take(np.tile(np.arange(len(EFFECTS)), len(labels)))
    values = np.column_stack([direct, total - direct, total]).ravel() + 0.0
    return rows.reset_index(drop=True).assign(effect=effects, value=values)


def _check(model: InterregionalModel, shock: Shock, industries: pd.DataFrame, output: Mapping[str, pd.Series]) -> None:
    ends = industries.loc[(industries["effect"] == "total") & industries["indicator"].isin(ENDS), "value"]
    size = sum(model.gross[region] @ amounts.abs() for region, amounts in output.items())
    size += shock.purchases.abs().to_numpy().sum() + ends.abs().sum(skipna=False)
    check_exhausted(shock.value, ends.sum() + shock.transfers.sum(), size + shock.transfers.abs().sum())


def _unanswered(model: InterregionalModel, region: str, shock: Shock) -> list[str]:
    own = model.models[region]
    unmade = (
        model.economies.stacked({r: (m.unmet == 0).astype(float) for r, m in model.models.items()}).sum(axis=1) == 0
    )
    asked = own.commodities[shock.purchases.loc[own.commodities].any(axis=1)]
    codes = asked.intersection(model.economies.commodities[unmade])
    return [f"No output meets demand for {listed(codes)}: it is scrap, or no region makes it."] if len(codes) else []
