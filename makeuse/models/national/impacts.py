"""Impacts of a shock: direct (its suppliers), indirect (their suppliers) and induced (households' spending)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from makeuse.core.errors import listed
from makeuse.core.identities import TOLERANCE
from makeuse.models.impact_results import Caution, Impact, by_effect, check_exhausted
from makeuse.models.money_words import money_text
from makeuse.models.national.buyer_shares import BuyerShares
from makeuse.models.national.closed_model import ClosedModel
from makeuse.models.national.extended_accounts import HOUSEHOLDS
from makeuse.models.national.indicators import indicator_coefficients, purchase_indicators
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.own_satellites import own_direct, own_effects, own_notes
from makeuse.models.national.shocks import OwnFigures, Shock

FINAL_DEMAND = "(final demand)"
PLANT = "(plant) "
_UNBELIEVABLE = "induced_beyond_belief"
Shares = Mapping[str, BuyerShares]


@dataclass(frozen=True, eq=False)
class SourcedPurchases:
    """Purchases, as inputs by their buyers, and the leakage shares that apply."""

    amounts: pd.DataFrame
    shares: BuyerShares

    @cached_property
    def domestic(self) -> pd.Series:
        return self.shares.domestic(self.amounts).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Effect:
    """The final purchases that start an effect, the output in it, and that output's inputs.

    `made` is the same output by commodity, before scrap. `own` has the costs that producers state themselves.
    """

    final: tuple[SourcedPurchases, ...]
    output: pd.Series
    inputs: SourcedPurchases
    made: pd.Series
    own: tuple[SourcedPurchases, ...] = ()


def run_shock(models: NationalModels, shock: Shock, name: str = "open", first_round: Shares | None = None) -> Impact:
    """The impact in the model called `name`. `first_round` has any leakage shares from `first_round_shares`."""
    model = models.open
    usual = model.leakages.by_buyer["industries"]
    effects = _open_effects(model, shock, first_round or {**model.leakages.by_buyer, "suppliers": usual})
    households = by_effect({"direct": pd.DataFrame()}, "group", "indicator")
    balance: dict[str, float] = {}
    cautions: tuple[Caution, ...] = ()
    notes = [*shock.notes, *_notes(model, shock, effects["direct"]), *_hidden(model, effects)]
    if name != "open":
        closed, money = models.closed(name), partial(money_text, models.settings)
        income = _income(closed, shock, effects)
        effects["induced"] = _induced(closed, income.sum(axis=1))
        households = _household_table(closed, income)
        # A doubt about some industry's multiplier stays a note, as the shock may not reach that industry.
        doubts = [
            f
            for f in closed.findings_in(money)
            if f.kind == "negative_savings" or (f.kind, f.code) == (_UNBELIEVABLE, name)
        ]
        cautions = tuple(Caution(finding.kind, finding.message) for finding in doubts)
        notes += [note for note in closed.notes_in(money) if note not in {caution.message for caution in cautions}]
        balance["transfers"] = float(shock.transfers.sum())
        balance["less_induced_spending"] = -float(effects["induced"].final[0].amounts.to_numpy().sum())
    coefficients = indicator_coefficients(model, models.satellites)
    indicators = {
        effect: _indicators(model, coefficients, each, effect == "induced") for effect, each in effects.items()
    }
    notes += own_notes(model, models.satellites, models.households.fuels, shock.purchases)
    for effect, table in _households_own(models, shock, effects).items():
        indicators[effect].loc[table.index, table.columns] += table
    made = {effect: _commodity_output(model, each) for effect, each in effects.items()}
    if shock.own is not None:
        (costs,) = effects["direct"].own
        own = own_indicators(model, shock.own, costs.shares, coefficients.index)
        indicators["direct"] = pd.concat([indicators["direct"], own]).groupby(level=0, sort=False).sum()
        output = shock.own.indicators["output"]
        made["direct"] = pd.concat([made["direct"], output[output != 0].rename(plant_label).to_frame(0)])
    leakages = {effect: _leakages(model, each) for effect, each in effects.items()}
    primary = {effect: _primary(model, each) for effect, each in effects.items()}
    totals = sum(table.sum() for table in indicators.values())
    leaked = sum(table.sum() for table in leakages.values())
    balance = {name: float(totals[name]) for name in ("gdp", "taxes", "subsidies")} | leaked.to_dict() | balance
    _check(model, shock, effects, balance)
    table = by_effect(indicators, "industry", "indicator")
    is_industry = ~table["industry"].isin([FINAL_DEMAND, *(HOUSEHOLDS + group for group in set(households["group"]))])
    return Impact(
        model=name,
        prices=shock.prices,
        value=shock.value,
        shock=shock.rows,
        industries=table[is_industry | (table["value"] != 0)].reset_index(drop=True),
        commodities=by_effect(made, "commodity"),
        leakages=_nonzero(by_effect(leakages, "commodity", "leakage")),
        primary_inputs=by_effect(primary, "input"),
        households=households,
        balance=balance,
        notes=tuple(notes),
        cautions=cautions,
    )


def _open_effects(model: OpenModel, shock: Shock, first: Shares) -> dict[str, Effect]:
    bought = shock.purchases
    buyers = model.buyers.reindex(bought.columns, fill_value="other").to_numpy()
    final = [SourcedPurchases(bought.loc[:, buyers == buyer], first[buyer]) for buyer in sorted(set(buyers))]
    if len(shock.earnings):
        paid = shock.earnings.groupby(level="source").sum().reindex(model.coefficients.index, fill_value=0.0)
        final.append(SourcedPurchases(paid.to_frame(FINAL_DEMAND), first["other"]))
    if len(model.scrap):
        # An industry that is shocked by name delivers its scrap too.
        scrap = (model.scrap @ shock.deliveries).reindex(model.coefficients.index, fill_value=0.0)
        final.append(SourcedPurchases(scrap.to_frame(FINAL_DEMAND), BuyerShares(0 * first["other"].usual)))
    asked = sum((each.domestic for each in final), pd.Series(0.0, model.commodities))
    # An industry that is shocked by name makes its usual mix of commodities.
    mix = (shock.deliveries / model.output.mask(model.output == 0, 1.0)) @ model.real.make
    output = model.market_shares @ asked + shock.deliveries
    inputs = SourcedPurchases(model.coefficients * output, first["suppliers"])
    own = () if shock.own is None else (SourcedPurchases(shock.own.costs, first["industries"]),)
    direct = Effect(tuple(final), output, inputs, asked + mix, own)
    return {"direct": direct, "indirect": _upstream(model, (), sum((each.domestic for each in own), inputs.domestic))}


def _households_own(models: NationalModels, shock: Shock, effects: Mapping[str, Effect]) -> dict[str, pd.DataFrame]:
    """By effect, buyers by satellite accounts: what households cause themselves, such as their cars' emissions."""
    own = models.open, models.satellites, models.households.fuels
    found = {"direct": own_direct(*own, shock.purchases).to_frame(FINAL_DEMAND).T}
    if "induced" in effects:
        found["induced"] = own_effects(*own, effects["induced"].final[0].amounts, induced=True).T
    return {effect: table for effect, table in found.items() if table.to_numpy().any()}


def plant_label(name: str) -> str:
    return PLANT + name.removeprefix(PLANT)


def own_indicators(model: OpenModel, own: OwnFigures, shares: BuyerShares, names: pd.Index) -> pd.DataFrame:
    """Producers by indicators: what their own costs pay at once, with their output and jobs."""
    paid = purchase_indicators(model, own.costs, shares).T.reindex(columns=names, fill_value=0.0)
    return paid + own.indicators.reindex(columns=names, fill_value=0.0)


def _upstream(model: OpenModel, final: tuple[SourcedPurchases, ...], asked: pd.Series) -> Effect:
    """All the output that a demand on domestic industries calls for: g = LDf and q = f + SBg."""
    output = model.inverse @ (model.market_shares @ asked)
    inputs = SourcedPurchases(model.coefficients * output, model.leakages.by_buyer["industries"])
    return Effect(final, output, inputs, asked + inputs.domestic)


def _income(closed: ClosedModel, shock: Shock, effects: Mapping[str, Effect]) -> pd.DataFrame:
    """Household income by group and effect. With K the income multipliers, induced income is (K - I) y."""
    sectors = closed.sectors
    earned = closed.earnings_from(shock.purchases)
    kinds = earned.sum(axis=1)
    if shock.own is not None:
        kinds += closed.earnings_from(shock.own.costs).sum(axis=1)
    for (source, rank), value in shock.earnings.items():
        kinds.loc[(source, rank if (source, rank) in kinds.index else "")] += value
    transfers = shock.transfers.reindex(sectors.groups, fill_value=0.0)
    given = transfers if closed.name == "closed_by_group" else shock.transfers.sum()
    income = pd.DataFrame({name: closed.income_coefficients @ effect.output for name, effect in effects.items()})
    income["direct"] += sectors.shares @ kinds + given
    before = income.sum(axis=1)
    return income.assign(induced=closed.income_multipliers @ before - before)


def _induced(closed: ClosedModel, income: pd.Series) -> Effect:
    spent = SourcedPurchases(
        (closed.propensities * income).add_prefix(HOUSEHOLDS), closed.open.leakages.by_buyer["households"]
    )
    return _upstream(closed.open, (spent,), spent.domestic)


def _household_table(closed: ClosedModel, income: pd.DataFrame) -> pd.DataFrame:
    """Each effect's income, and what is spent and saved of it."""
    spent = closed.propensities.sum()
    rates = pd.DataFrame({"income": 1.0, "spending": spent, "savings": 1 - spent})
    parts = {effect: rates.mul(amounts, axis=0) for effect, amounts in income.items()}
    return by_effect(parts, "group", "indicator")


def _indicators(model: OpenModel, coefficients: pd.DataFrame, effect: Effect, is_induced: bool) -> pd.DataFrame:
    """Industries, and those who make final purchases, by indicators."""
    if effect.inputs.shares is not model.leakages.by_buyer["industries"]:
        before, after = (
            purchase_indicators(model, model.coefficients, shares)
            for shares in (model.leakages.by_buyer["industries"], effect.inputs.shares)
        )
        coefficients = coefficients + (after - before).reindex(coefficients.index, fill_value=0.0)
    table = coefficients.T.mul(effect.output, axis=0).drop(index=model.translation.industries)
    if not effect.final:
        return table
    paid = pd.concat([purchase_indicators(model, each.amounts, each.shares) for each in effect.final], axis=1)
    if not is_induced:
        paid = paid.sum(axis=1).to_frame(FINAL_DEMAND)
    return pd.concat([table, paid.reindex(table.columns, fill_value=0.0).T])


def _leakages(model: OpenModel, effect: Effect) -> pd.DataFrame:
    """Commodities by leakages. `scrap` is the scrap that is used less the scrap that is made."""
    purchases = (*effect.final, *effect.own, effect.inputs)
    leaked = sum(each.shares.leaked(each.amounts).to_numpy() for each in purchases)
    unmet = sum(each.domestic for each in purchases) * model.unmet
    scrap = model.commodities.isin(model.scrap.index)
    made = (model.scrap @ effect.output).reindex(model.commodities, fill_value=0.0)
    values = np.column_stack([leaked, unmet * scrap - made, unmet * ~scrap])
    return pd.DataFrame(values, model.commodities, [*effect.inputs.shares.usual.columns, "scrap", "not_made"])


def _primary(model: OpenModel, effect: Effect) -> pd.DataFrame:
    paid = model.primary_coefficients @ effect.output
    return sum((each.amounts.loc[paid.index].sum(axis=1) for each in (*effect.final, *effect.own)), paid).to_frame()


def _commodity_output(model: OpenModel, effect: Effect) -> pd.DataFrame:
    made = effect.made * (1 - model.unmet)
    if len(model.scrap):
        made.loc[model.scrap.index] = model.scrap @ effect.output
    left_out = [*model.real.classifications.dummies("commodities"), *model.translation.recipes.columns]
    return made.drop(left_out).to_frame()


def _nonzero(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["value"] != 0].reset_index(drop=True)


def _check(model: OpenModel, shock: Shock, effects: Mapping[str, Effect], balance: Mapping[str, float]) -> None:
    gross = 1 + model.coefficients.abs().sum()
    size = sum(gross @ effect.output.abs() for effect in effects.values())
    size += shock.purchases.abs().to_numpy().sum() + sum(map(abs, balance.values()))
    size += sum(each.amounts.abs().to_numpy().sum() for each in effects["direct"].own)
    check_exhausted(shock.value, sum(balance.values()), size)


def _hidden(model: OpenModel, effects: Mapping[str, Effect]) -> list[str]:
    dummies = model.real.classifications.dummies("industries")
    if dummies.empty or not any(effect.output[dummies].any() for effect in effects.values()):
        return []
    return [
        "Part of the shock runs through suppressed cells, where it follows their average. Totals suffer less than "
        'single industries. `treatment = "estimate"` under [suppressed] usually comes closer.'
    ]


def _notes(model: OpenModel, shock: Shock, direct: Effect) -> list[str]:
    """Notes on the cases in which the shock does less than a user might expect."""
    nothing = pd.Series(0.0, model.commodities)
    unmet = shock.purchases.loc[model.commodities].any(axis=1) * model.unmet
    exported = shock.purchases.loc[model.commodities, [model.buyers.get(code) == "exports" for code in shock.purchases]]
    passed_on = exported.any(axis=1) & (model.leakages.shares["exports"]["imports"] > TOLERANCE)
    above_one = [
        each.amounts.loc[model.commodities].any(axis=1) & (each.shares.usual.sum(axis=1) > 1 + TOLERANCE)
        for each in direct.final
    ]
    cases = (
        (unmet != 0, "No domestic output meets demand for {}: it is scrap, or nobody makes it here."),
        (passed_on, "Some base-year exports of {} were imported first. Unless overridden, that share leaks here too."),
        (sum(above_one, nothing) > 0, "The leakage shares of {} sum to more than 1, so demand lowers output."),
    )
    notes = [message.format(listed(model.commodities[found])) for found, message in cases if found.any()]
    imports = model.real.use[model.real.classifications.of_kind("final_demand", "imports")]
    if model.settings.leakages == "none" and imports.to_numpy().any():
        notes.append('With `leakages = "none"`, what would be imported counts as domestic output.')
    return notes
