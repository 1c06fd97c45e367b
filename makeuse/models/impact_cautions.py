"""Warnings on an impact's figures: a shock that the economy is too small for, and income that reverses a result."""

from collections.abc import Iterator

import pandas as pd

from makeuse.core.errors import amount_text, listed
from makeuse.models.impact_results import Caution, summary
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.shocks import Shock

_MOST = 3
_SLACK = 1 + 1e-6
_MONEY = ("output", "gdp", "gdp_basic_prices", "gdp_market_prices")


def _named(titles: pd.Series, code: str) -> str:
    return code if titles[code] == code else f"{code} ({titles[code]})"


def _amount(value: float) -> str:
    return amount_text(float(f"{abs(value):.3g}"))


def size_cautions(
    models: NationalModels, industries: pd.DataFrame, jobs: str | None, shock: Shock | None
) -> Iterator[Caution]:
    """`industries` is one region's part of a result, at the tables' prices."""
    model, unit = models.open, f" {models.settings.unit}".rstrip()
    titles, totals = model.tables.classifications.industries["title"], industries[industries["effect"] == "total"]
    change = totals[totals["indicator"] == "output"].groupby("industry")["value"].sum()
    if shock and shock.own:  # A new plant has its own costs, however large it is beside its industry.
        change = change.sub(shock.own.indicators["output"].clip(lower=0), fill_value=0.0)
    times = (change / model.output[model.output > 0]).dropna()
    beyond = times[times.abs() > _SLACK].sort_values(key=abs, ascending=False)
    for kind, own in (("loss_beyond_industry", beyond[beyond < 0]), ("beyond_industry", beyond[beyond > 0])):
        if own.empty:
            continue
        code, ratio = own.index[0], abs(own.iloc[0])
        decimals = 3 if ratio < 1.1 else 1 if ratio < 20 else 0
        message = (
            f"The output of {_named(titles, code)} {'rises' if own.iloc[0] > 0 else 'falls'} by "
            f"{_amount(change[code])}{unit}, {ratio:,.{decimals}f} times the industry's whole "
            f"output of {_amount(model.output[code])}. "
        )
        message += f"The change also exceeds the size of {listed(own.index[1:], _MOST)}. " * (len(own) > 1)
        message += (
            "The model's ratios are unlikely to hold for a change larger than the industry."
            if own.iloc[0] > 0
            else "An industry cannot lose more than it has."
        )
        yield Caution(kind, message + " Check the shock's unit." * bool(ratio > 10))
    if jobs and not (beyond < 0).any():
        held = models.satellites[models.satellites["account"] == jobs].set_index("industry")["value"]
        lost = -totals[totals["indicator"] == jobs].groupby("industry")["value"].sum().reindex(held.index)
        for code in held.index[lost > _SLACK * held.abs()][:_MOST]:
            message = f"{_named(titles, code)} loses {_amount(lost[code])} {jobs}, more than its {_amount(held[code])}."
            yield Caution("loss_beyond_industry", message, (jobs,))


def purchase_cautions(models: NationalModels, shock: Shock, made: pd.Series) -> Iterator[Caution]:
    """`made` is each commodity's output in all the regions of the model."""
    model = models.open
    titles, asked = (
        model.tables.classifications.commodities["title"],
        shock.purchases.loc[model.commodities].sum(axis=1),
    )
    if len(unmade := asked.index[(asked != 0) & (made.reindex(asked.index, fill_value=0.0) == 0)]):
        share = asked[unmade].abs().sum() / abs(shock.purchases.abs().to_numpy().sum() + shock.deliveries.abs().sum())
        # A long list of purchases nearly always has a few such items, which the notes name.
        if share >= 0.1:
            names = listed((_named(titles, code) for code in unmade), _MOST)
            message = f"Nobody here makes {names}, so {share:.0%} of the shock has no effect on output or jobs."
            yield Caution("not_made", f"{message} If a new plant is to make it, list that plant's costs.")
    used = model.real.use.loc[model.commodities].clip(lower=0).sum(axis=1)
    for code in asked.index[-asked > _SLACK * used][:_MOST]:
        message = (
            f"Purchases of {_named(titles, code)} fall by {_amount(asked[code])}, more than the "
            f"{_amount(used[code])} that all buyers take{models.settings.unit_note}."
        )
        yield Caution("loss_beyond_purchases", message)


def sign_cautions(models: NationalModels, industries: pd.DataFrame, jobs: str | None) -> Iterator[Caution]:
    """Where an industry made a loss, the model has more output bring a greater loss."""
    model = models.open
    effects = summary(industries[industries["indicator"].isin(("output", "gdp_basic_prices"))], "indicator")
    direct = industries[(industries["indicator"] == "output") & (industries["effect"] == "direct")]
    first = direct.groupby("industry")["value"].sum().reindex(model.industries, fill_value=0.0)
    if not first.any():
        return
    c = model.real.classifications
    rates = {"value added": model.primary_coefficients.drop(c.of_kind("primary_inputs", "product_taxes")).sum()}
    if "induced" in effects:
        paid = c.of_kind("primary_inputs", "wages", "supplementary_labour_income", "mixed_income")
        rates["household income"] = model.primary_coefficients.loc[paid].sum()
    sign = 1 if (first >= 0).all() else -1 if (first <= 0).all() else 0
    turned = sign * effects < -1e-9 * first.abs().sum()
    reversed_effects = {
        "value added": turned.loc["gdp_basic_prices", ["direct", "total"]].any(),
        "household income": "induced" in effects and turned.loc["output", "induced"],
    }
    reached = industries[(industries["indicator"] == "output") & (industries["effect"] == "total")]
    output = reached.groupby("industry")["value"].sum().reindex(model.industries, fill_value=0.0).abs()
    for income, rate in rates.items():
        losing = (rate * output)[(rate < 0) & (output > 0)].sort_values().index
        if len(losing) and (reversed_effects[income] or first[losing].abs().sum() >= 0.1 * first.abs().sum()):
            names = listed((_named(c.industries["title"], code) for code in losing), _MOST)
            result = "value added" if income == "value added" else "spending, and with it induced output and jobs"
            message = (
                f"The {income} from {names} was negative in the tables' year, so in the model more output there lowers "
                f"{result}. This {'reverses' if reversed_effects[income] else 'distorts'} the result. "
                "It comes from that year's loss: use a usual year's tables, or give the costs of a `plant`."
            )
            concerned = _MONEY[1:] if income == "value added" else (*_MONEY, "labour_income", *filter(None, [jobs]))
            yield Caution("negative_income", message, concerned)
