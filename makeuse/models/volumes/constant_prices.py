"""A year's constant-price tables, volumes and checks, as the build publishes them."""

import pandas as pd

from makeuse.compilation.accounting_identities import QUERIES, account_exemptions, measure_accounts
from makeuse.core.accounts import Accounts
from makeuse.core.errors import listed
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.volume_tables import DEFLATORS, VOLUMES
from makeuse.models.volumes.base_year import DeflatedYear, UncompiledError, accounts_of
from makeuse.models.volumes.chains import carried_series, chains, is_linked
from makeuse.models.volumes.given_figures import GIVEN_KEPT, given_extracts
from makeuse.models.volumes.revaluation import revalued, takes_given, year_of_prices
from makeuse.models.volumes.volume_series import GDP_PARTS, aggregates, deflator_table, gdp_residuals, volume_table
from makeuse.warehouse.other_years import previous_build

# The check on the constant-price tables that stands for each identity.
CONSTANT_CHECKS = {
    identity: Identity(f"constant_{identity.name}", f"{identity.description.removesuffix('.')}, at constant prices.")
    for identity in QUERIES
} | {identity: identity for identity in (GDP_PARTS, GIVEN_KEPT)}


def constant_prices(inputs: Inputs, accounts: Accounts) -> Outcome[Accounts | None]:
    """Nothing, for a project that asks for no constant prices."""
    now, settings = DeflatedYear(inputs, accounts), inputs.settings.prices
    year, has_prices = year_of_prices(inputs), "prices" in inputs.extracts
    findings = _unused(inputs, year)
    if year is None:
        return _none("There is a `prices` extract, but no base_year under [prices]." if has_prices else "", findings)
    if not has_prices and not takes_given(inputs, year) and inputs.year != settings.base_year:
        return _none(f"There is no `prices` extract for {inputs.year}.", findings)
    if year != inputs.year and not is_linked(now, year):
        message = f"{year} and {inputs.year} do not both have indexes, so this year starts a chain at its own prices."
        year, findings = inputs.year, [*findings, Finding("chain_started", "", 0.0, message)]
    try:
        return _published(now, year, findings)
    except UncompiledError as reason:
        # One year's fault must not hold back the others' tables at current prices.
        return _none(str(reason), findings)


def _unused(inputs: Inputs, year: int | None) -> list[Finding]:
    if not (extracts := given_extracts(inputs)) or takes_given(inputs, year):
        return []
    wanted = f"the tables are at those of {year}" if year else "the project asks for no constant prices"
    message = (
        f"Nothing in {listed(extracts)} was used: it is at the prices of {inputs.year - 1}, and {wanted}. "
        'To use it, set basis = "previous_year" under [prices].'
    )
    return [Finding("previous_prices_unused", "", 0.0, message)]


def _none(reason: str, findings: list[Finding]) -> Outcome[Accounts | None]:
    message = f"{reason} No constant-price tables were written."
    said = (*findings, *[Finding("not_deflated", "", 0.0, message)] * bool(reason))
    exempt = dict.fromkeys(CONSTANT_CHECKS.values(), "This year has no constant-price tables.")
    return Outcome(None, findings=said, exempt=exempt)


def _published(now: DeflatedYear, year: int, findings: list[Finding]) -> Outcome[Accounts | None]:
    current, chaining = now.accounts, now.inputs.settings.prices.basis == "previous_year"
    if year == now.inputs.year:
        now.indexes.checked()
        constant, base, given = current, None, None
    else:
        step = revalued(now, year, accounts_of(now, year))
        constant, base, given, findings = step.constant, step.base, step.given, [*findings, *step.findings]
    cells = constant.to_tables()
    tables = {f"{name}_constant": cells[name] for name in ("make", "use", "use_purchasers", "margins")}
    since, before = (year, aggregates(base) if base else None) if chaining else _volumes_before(now, year)
    tables[VOLUMES.name] = volume_table(current, constant, year, before)
    tables[DEFLATORS.name] = deflator_table(current, constant)
    if before is not None and since < now.inputs.year - 1:
        findings = [*findings, _spanning(since, now.inputs.year)]
    if chaining:
        chained, chain_findings = chains(now, constant, base, year)
        tables, findings = tables | chained, findings + chain_findings
    measured = {CONSTANT_CHECKS[identity]: lines for identity, lines in measure_accounts(constant).items()}
    measured[GDP_PARTS] = gdp_residuals(tables[VOLUMES.name])
    exempt = {CONSTANT_CHECKS[identity]: why for identity, why in account_exemptions(constant).items()}
    if given and len(missed := given.missed(constant)):
        measured[GIVEN_KEPT] = missed
    else:
        exempt[GIVEN_KEPT] = "No figures at the previous year's prices were used."
    return Outcome(constant, tables, tuple(findings), measured, exempt=exempt)


def _spanning(since: int, year: int) -> Finding:
    missing = listed(map(str, range(since + 1, year)))
    message = f"There are no tables for {missing}, so growth is over the {year - since} years from {since} to {year}."
    return Finding("growth_spans_years", "", 0.0, f"{message} It is not a yearly rate.")


def _volumes_before(now: DeflatedYear, year: int) -> tuple[int, pd.Series | None]:
    """The latest earlier year, and its volumes if they are at the same prices."""
    previous = previous_build(now.inputs.root, now.partition)
    if previous is None or (rows := previous.table(VOLUMES.name)).empty or (rows["price_year"] != year).any():
        return year, None
    return previous.manifest.year, carried_series(now, previous.manifest.year, rows, ["constant"])["constant"]
