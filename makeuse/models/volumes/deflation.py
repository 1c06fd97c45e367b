"""Make and Use at another year's prices."""

import pandas as pd

from makeuse.core.accounts import Accounts, borne_and_supplied
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.outcome import Outcome
from makeuse.core.settings.price_settings import Prices
from makeuse.models.volumes.commodity_deflators import commodity_deflators
from makeuse.models.volumes.constant_incomes import activity, constant_primary, income_codes
from makeuse.models.volumes.constant_margins import ValuedPurchases, constant_margins
from makeuse.models.volumes.indexes import Relatives, derived_commodities

_MOST_ROUNDS = 60


def deflate(accounts: Accounts, relatives: Relatives, base: Accounts | None, settings: Prices) -> Outcome[Accounts]:
    """`base` has the rates of margins and taxes, in this year's codes. Without it they are this year's."""
    message = "Only one of the two years has margins, so margins, taxes and subsidies keep this year's rates."
    unlike = [Finding("no_base_rate", "", 0.0, message)] if base and not _is_alike(accounts, base) else []
    base = None if unlike else base
    now, then = ValuedPurchases(accounts), ValuedPurchases(base) if base else None
    usual = relatives.flows["domestic"].median()
    prices = pd.Series(usual if usual > 0 else 1.0, derived_commodities(accounts, relatives.flows))
    # A dummy or fictive commodity costs what its inputs cost, and is an input itself, so its price takes a few rounds.
    for _ in range(_MOST_ROUNDS):
        outcome = _deflated(now, then, relatives.with_prices(prices), settings)
        implied = pd.Series({code: _cost(accounts, outcome.value, code) for code in prices.index}, prices.index, float)
        before, prices = prices, implied.where(implied > 0, prices)
        if ((prices / before - 1).abs() < 1e-12).all():
            break
    return Outcome(outcome.value, findings=(*unlike, *outcome.findings, *_negative(accounts, outcome.value)))


def _is_alike(accounts: Accounts, base: Accounts) -> bool:
    """Otherwise one year's cells hold the margins and taxes that the other's rates would add again."""
    return bool(base.margins.empty == accounts.margins.empty)


def _deflated(
    now: ValuedPurchases, base: ValuedPurchases | None, relatives: Relatives, settings: Prices
) -> Outcome[Accounts]:
    accounts = now.accounts
    deflators = commodity_deflators(accounts, relatives)
    margins, margin_findings = constant_margins(now, base, deflators.use, settings)
    layers = _layers(accounts, margins)
    make, bare = _supplying_margins(accounts, accounts.make / deflators.output, now.bare / deflators.use, layers[1])
    outcome = _completed(now, base, make, bare, margins, layers, relatives)
    return Outcome(outcome.value, findings=(*deflators.findings, *margin_findings, *outcome.findings))


def _layers(accounts: Accounts, margins: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The margins that each cell of Use bears, and those that it supplies."""
    codes = accounts.classifications
    borne, supplied = borne_and_supplied(codes, margins)
    return borne, supplied


def _completed(
    now: ValuedPurchases,
    base: ValuedPurchases | None,
    make: pd.DataFrame,
    bare: pd.DataFrame,
    margins: pd.DataFrame,
    layers: tuple[pd.DataFrame, pd.DataFrame],
    relatives: Relatives,
    held: pd.DataFrame | None = None,
) -> Outcome[Accounts]:
    accounts, (borne, supplied) = now.accounts, layers
    left = make.sum(axis=1) - (bare.sum() + borne.sum())[make.index]
    volume = activity(accounts, make, bare)
    primary, findings = constant_primary(now, base, volume, left, relatives.flows["domestic"], held)
    own = pd.concat([bare, primary])
    return Outcome(
        Accounts(accounts.classifications, make, own + supplied, own + borne, margins), findings=tuple(findings)
    )


def with_incomes(
    accounts: Accounts,
    base: Accounts | None,
    make: pd.DataFrame,
    paid: pd.DataFrame,
    margins: pd.DataFrame,
    relatives: Relatives,
    held: pd.DataFrame,
) -> Outcome[Accounts]:
    """Whole tables from output, purchases and margins at constant prices. `held` has the known primary inputs."""
    then, layers = ValuedPurchases(base) if base and _is_alike(accounts, base) else None, _layers(accounts, margins)
    bare = paid - layers[0].loc[paid.index]
    outcome = _completed(ValuedPurchases(accounts), then, make, bare, margins, layers, relatives, held)
    return Outcome(outcome.value, findings=(*outcome.findings, *_negative(accounts, outcome.value)))


def _supplying_margins(
    accounts: Accounts, make: pd.DataFrame, bare: pd.DataFrame, supplied: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The volume of margins is the output of trade. Where they are mostly imported, imports move with it."""
    codes, make, bare = accounts.classifications, make.copy(), bare.copy()
    imports = codes.of_kind("final_demand", "imports")
    for code in make.columns.intersection(codes.margins["goes_to"].unique()):
        gap = bare.loc[code].sum() + supplied.loc[code].sum() - make[code].sum()
        made, bought = make[code].abs(), bare.loc[code].abs()
        if abs(gap) <= 1e-13 * (made.sum() + bought.sum()):
            continue
        if made.any() or bought[imports].any():
            bought = bought.where(bought.index.isin(imports) & (made.sum() < bought[imports].sum()), 0.0)
        if not made.any() and not bought.any():
            # Nothing supplies it, so its margins must cancel, or fail the check.
            continue
        share = gap / (made.sum() + bought.sum())
        make[code] += share * made
        bare.loc[code] -= share * bought
    return make, bare


def _cost(current: Accounts, constant: Accounts, code: str) -> float:
    """The price at which a dummy or fictive commodity leaves no gain or loss with the industry behind it."""
    codes = current.classifications
    if code in codes.dummies("industries") and current.make.at[code, code] == 0:
        # The dummy of Make sells what is hidden, and buys this commodity alone.
        value, volume = (accounts.industry_output[code] for accounts in (current, constant))
    else:
        behind = codes.of_kind("industries", "fictive").union(codes.dummies("industries"))
        makers = behind[current.make.loc[behind, code] != 0]
        value, volume = (a.use[makers].drop(income_codes(codes)).to_numpy().sum() for a in (current, constant))
    return float(value / volume) if volume else float("nan")


def _negative(current: Accounts, constant: Accounts) -> list[Finding]:
    incomes, industries = income_codes(current.classifications), current.make.index
    findings = {}
    at_factor_cost = [accounts.use_purchasers.loc[incomes, industries].sum() for accounts in (current, constant)]
    measures = {"GDP at factor cost": at_factor_cost, "Value added": [current.value_added, constant.value_added]}
    for what, (before, after) in measures.items():
        turned = (after < -1e-9 * constant.industry_output.abs()) & (before >= -1e-12 * current.industry_output.abs())
        for code in industries[turned]:
            message = (
                f"{what} of {code} is {amount_text(before[code])} at current prices, and double deflation makes it "
                f"{amount_text(after[code])}. Check the indexes of its outputs and inputs, or take a nearer base year."
            )
            findings[code] = Finding("negative_value_added", code, after[code], message)
    return list(findings.values())
