"""A year's tables at another year's prices: given figures as they are, and the rest by price indexes."""

from contextlib import suppress
from dataclasses import dataclass, replace

from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.models.volumes.base_year import Basis, DeflatedYear, basis_of
from makeuse.models.volumes.deflation import deflate
from makeuse.models.volumes.given_balance import with_given
from makeuse.models.volumes.given_figures import GivenFigures, given_extracts, given_figures
from makeuse.models.volumes.given_prices import implied_relatives, review_given
from makeuse.models.volumes.indexes import Relatives, price_relatives
from makeuse.warehouse.other_years import price_year


@dataclass(frozen=True, eq=False)
class Revaluation:
    """`base` has the tables of the year of the prices, if any, in this year's codes."""

    constant: Accounts
    base: Accounts | None
    relatives: Relatives
    given: GivenFigures | None
    findings: tuple[Finding, ...]


def year_of_prices(inputs: Inputs) -> int | None:
    """Figures at the previous year's prices link a chain to that year, even if the project does not have it."""
    if inputs.settings.prices.basis == "previous_year" and given_extracts(inputs):
        return inputs.year - 1
    return price_year(inputs.root, Partition(inputs.region, inputs.year), inputs.settings.prices)


def takes_given(inputs: Inputs, year: int | None) -> bool:
    return year == inputs.year - 1 and bool(given_extracts(inputs))


def revalued(now: DeflatedYear, year: int, base: Accounts | None) -> Revaluation:
    basis, settings = basis_of(now, year, base), now.inputs.settings.prices
    given = given_figures(now.inputs, now.accounts) if takes_given(now.inputs, year) else None
    implied, whole = implied_relatives(given) if given else (None, ())
    relatives, findings = price_relatives(now.accounts, now.indexes, basis.indexes, settings, implied)
    relatives = _with_re_exports(now, relatives)
    outcome = deflate(now.accounts, relatives, basis.accounts, settings)
    if given:
        outcome = with_given(outcome, given, relatives, basis.accounts, whole)
        findings += [*given.findings, *review_given(now.inputs, given)]
        with suppress(RefusalError):  # The indexes need not be whole where figures are given.
            findings += [_by_indexes_alone(now, basis, outcome.value)] if len(now.indexes.rows) else []
    found = (*basis.findings, *findings, *outcome.findings)
    return Revaluation(outcome.value, basis.accounts, relatives, given, found)


def _with_re_exports(now: DeflatedYear, relatives: Relatives) -> Relatives:
    rows, exports = now.inputs.extract("imported_use"), now.accounts.classifications.of_kind("final_demand", "exports")
    rows = rows[rows["purchaser"].isin(exports) & (rows["input"] != "")]
    return replace(relatives, re_exports=rows.groupby("input")["value"].sum(skipna=False))


def _by_indexes_alone(now: DeflatedYear, basis: Basis, constant: Accounts) -> Finding:
    settings = now.inputs.settings.prices
    relatives, _ = price_relatives(now.accounts, now.indexes, basis.indexes, settings)
    alone = deflate(now.accounts, _with_re_exports(now, relatives), basis.accounts, settings).value.gdp["expenditure"]
    gdp, before = constant.gdp["expenditure"], basis.accounts.gdp["expenditure"] if basis.accounts else 0.0
    message = (
        f"GDP at {basis.indexes.year} prices is {amount_text(gdp)} with the figures given, and would be "
        f"{amount_text(alone)} by price indexes alone."
    )
    if before > 0:
        message += (
            f" Growth is {gdp / before - 1:.2%}, and would be {alone / before - 1:.2%}: an error of "
            f"{100 * (alone - gdp) / before:+.2f} points."
        )
    return Finding("indexes_alone", "", alone - gdp, message)
