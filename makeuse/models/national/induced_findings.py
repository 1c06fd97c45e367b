"""What a closed model assumes about households, and where its induced effects are beyond belief."""

from collections.abc import Callable, Iterator

import pandas as pd

from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.models.national.sectors import ALL, Sectors
from makeuse.models.national.unearned_income import ASSUMED

# Beyond this, more than 60% of each round of spending comes back as income: no tax, saving or import checks it.
MOST_INCOME = 2.5
# The most induced output for one unit of demand. It takes wages well above an industry's output to pass it.
MOST_OUTPUT = 4.0


def budget_findings(
    name: str, sectors: Sectors, *, is_unfloored: bool = False, money: Callable[[float], str] = amount_text
) -> Iterator[Finding]:
    """One for all the income that is assumed, and one for each group whose stated total is below its spending."""
    income, spending = sectors.income, sectors.spending.sum()
    if ASSUMED in sectors.transfers:
        assumed = sectors.transfers[ASSUMED]
        groups, amount = assumed.index[assumed != 0], float(assumed.sum())
        whole = float(income[groups].sum())
        floor = "what they spend"
        if (income[groups] > 1.001 * sectors.purchases[groups].sum().clip(lower=spending[groups])).any():
            floor += ", or what is earned here if that is more"
        message = (
            f"The tables show {money(whole - amount)} of income for {_named(groups)}. Their whole income is taken to "
            f"be {money(whole)}: {floor}. Induced effects are then an upper limit, as taxes and saving are left "
            "out. Give transfers and investment income, or the total, in `other_income`."
        )
        yield Finding("income_assumed", name, amount, message)
    savings = income - spending
    stated, remedy = "the total in `other_income`", "Raise the total, or leave it out."
    if is_unfloored:
        stated, remedy = "their income", "An earlier makeuse built these tables: `makeuse build --force` corrects it."
    for group, amount in savings[savings < -1e-9 * income].items():
        message = (
            f"In the {name} model, {_named(pd.Index([group]))} spend {money(-amount)} more than {stated}, so "
            f"each further unit of income leads them to spend {spending[group] / income[group]:.2f}. That overstates "
            f"induced effects. {remedy}"
        )
        yield Finding("negative_savings", f"{name} / {group}", float(amount), message)


def belief_findings(name: str, rounds: pd.Series, induced: pd.Series, output: pd.Series) -> Iterator[Finding]:
    """`rounds` is all the income that one unit of a group's income leads to, and `induced` is by industry."""
    if rounds.max() > MOST_INCOME:
        message = (
            f"In the {name} model, one unit of household income leads to {rounds.max():.2f} in all, and more than "
            f"{MOST_INCOME:g} is beyond belief. Do not quote its induced effects. Check that the table has its "
            "imports, and give all household income in `other_income`."
        )
        yield Finding("induced_beyond_belief", name, float(output.sum()), message)
        return
    cases = (
        (induced > MOST_OUTPUT, f"is more than {MOST_OUTPUT:g} times the demand", "far above output"),
        (induced < -1e-9, "is negative", "negative"),
    )
    for number, (found, fault, cause) in enumerate(cases):
        if found.any():
            codes = output[induced.index[found]].abs().sort_values(ascending=False, kind="stable")
            message = (
                f"In the {name} model, the induced output of {listed(codes.index)} {fault}, because the household "
                f"income paid there or by suppliers is {cause}. Do not quote these Type II multipliers."
            )
            code = f"{name} / {('large', 'negative')[number]}"
            yield Finding("induced_beyond_belief", code, float(codes.sum()), message)


def _named(groups: pd.Index) -> str:
    return "households" if list(groups) == [ALL] else f"households in {listed(groups)}"
