"""A year's constant-price tables, volumes and checks, as the build publishes them."""

from itertools import pairwise

import pandas as pd

from makeuse.compilation.accounting_identities import QUERIES, account_exemptions, measure_accounts
from makeuse.compilation.reclassification import recoded
from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.volume_tables import CHAINED_VOLUMES, DEFLATORS, VOLUMES
from makeuse.models.volumes.base_year import (
    DeflatedYear,
    UncompiledError,
    accounts_of,
    basis_of,
    compiled_years,
    read_indexes,
    steps_from,
)
from makeuse.models.volumes.deflation import deflate
from makeuse.models.volumes.indexes import price_relatives
from makeuse.models.volumes.volume_series import (
    SERIES,
    aggregates,
    chained_table,
    deflator_table,
    price_link,
    volume_table,
    with_totals,
)
from makeuse.warehouse.freshness import previous_build, price_year

CONSTANT_CHECKS = {
    identity: Identity(f"constant_{identity.name}", f"{identity.description.removesuffix('.')}, at constant prices.")
    for identity in QUERIES
}


def constant_prices(inputs: Inputs, accounts: Accounts) -> Outcome[Accounts | None]:
    """Nothing, for a project that asks for no constant prices."""
    now, settings = DeflatedYear(inputs, accounts), inputs.settings.prices
    year, has_prices = price_year(inputs.root, now.partition, settings), "prices" in inputs.extracts
    if year is None:
        return _none("There is a `prices` extract, but no base_year under [prices]." if has_prices else "")
    if not has_prices and inputs.year != settings.base_year:
        return _none(f"There is no `prices` extract for {inputs.year}.")
    findings = []
    if year != inputs.year and not (has_prices and (year == settings.base_year or read_indexes(inputs, year))):
        message = f"{year} and {inputs.year} do not both have indexes, so this year starts a chain at its own prices."
        year, findings = inputs.year, [Finding("chain_started", "", 0.0, message)]
    try:
        return _published(now, year, findings)
    except UncompiledError as reason:
        # One year's fault must not hold back the others' tables at current prices.
        return _none(str(reason))


def _none(reason: str) -> Outcome[Accounts | None]:
    message = f"{reason} No constant-price tables were written."
    findings = (Finding("not_deflated", "", 0.0, message),) if reason else ()
    exempt = dict.fromkeys(CONSTANT_CHECKS.values(), "This year has no constant-price tables.")
    return Outcome(None, findings=findings, exempt=exempt)


def _deflated(now: DeflatedYear, year: int, base: Accounts | None) -> tuple[Outcome[Accounts], Accounts | None]:
    """The tables at another year's prices, and that year's own in this year's codes."""
    basis, settings = basis_of(now, year, base), now.inputs.settings.prices
    relatives, findings = price_relatives(now.accounts, now.indexes, basis.indexes, settings)
    outcome = deflate(now.accounts, relatives, basis.accounts, settings)
    return Outcome(outcome.value, findings=(*basis.findings, *findings, *outcome.findings)), basis.accounts


def _published(now: DeflatedYear, year: int, findings: list[Finding]) -> Outcome[Accounts | None]:
    current, chaining = now.accounts, now.inputs.settings.prices.basis == "previous_year"
    if year == now.inputs.year:
        now.indexes.checked()
        outcome, base = Outcome(current), None
    else:
        outcome, base = _deflated(now, year, accounts_of(now, year))
    constant, cells = outcome.value, outcome.value.to_tables()
    tables = {f"{name}_constant": cells[name] for name in ("make", "use", "use_purchasers", "margins")}
    before = (aggregates(base) if base else None) if chaining else _volumes_before(now, year)
    tables[VOLUMES.name] = volume_table(current, constant, year, before)
    tables[DEFLATORS.name] = deflator_table(current, constant)
    if chaining:
        chained, chain_findings = _chained(now, constant, year)
        tables[CHAINED_VOLUMES.name], findings = chained, findings + chain_findings
    measured = {CONSTANT_CHECKS[identity]: lines for identity, lines in measure_accounts(constant).items()}
    exempt = {CONSTANT_CHECKS[identity]: why for identity, why in account_exemptions(constant).items()}
    return Outcome(constant, tables, (*findings, *outcome.findings), measured, exempt=exempt)


def _carried(now: DeflatedYear, year: int, rows: pd.DataFrame, amounts: list[str]) -> pd.DataFrame:
    carried = recoded(rows, "code", ("industries", "final_demand"), steps_from(now.inputs, year), amounts)
    return carried.groupby(SERIES)[amounts].sum()


def _volumes_before(now: DeflatedYear, year: int) -> pd.Series | None:
    previous = previous_build(now.inputs.root, now.partition)
    if previous is None or (rows := previous.table(VOLUMES.name)).empty or (rows["price_year"] != year).any():
        return None
    return _carried(now, previous.manifest.year, rows, ["constant"])["constant"]


def _chained(now: DeflatedYear, constant: Accounts, year: int) -> tuple[pd.DataFrame, list[Finding]]:
    volumes, link = aggregates(constant), price_link(now.accounts, constant)
    wanted, this_year = now.inputs.settings.prices.base_year, now.inputs.year
    if wanted == this_year:
        return chained_table(aggregates(now.accounts), link / link, link / link, this_year), []
    if wanted and wanted > this_year and (ahead := _links_ahead(now, wanted, volumes.index)) is not None:
        return chained_table(volumes, 1 / (link * ahead), link, wanted), []
    earlier, reference = _chain_so_far(now, year, volumes.index) or (link / link, year)
    findings = []
    if reference != (wanted or reference):
        message = (
            f"No unbroken run of built years with indexes reaches {wanted}, so volumes are chained from {reference}."
        )
        findings.append(Finding("chain_started", "", 0.0, message))
    return chained_table(volumes, earlier, link, reference), findings


def _chain_so_far(now: DeflatedYear, year: int, series: pd.Index) -> tuple[pd.Series, int] | None:
    """The chained prices of the year before, and their reference year."""
    previous = previous_build(now.inputs.root, now.partition)
    if previous is None or previous.manifest.year != year or year == now.inputs.settings.prices.base_year:
        return None
    rows = previous.table(CHAINED_VOLUMES.name)
    if rows.empty:
        return None
    rows = rows.assign(volume=rows["value"].abs(), value=rows["value"].abs() * rows["price_index"] / 100)
    sums = _carried(now, year, rows, ["value", "volume"])
    prices = (sums["value"] / sums["volume"].where(sums["volume"] > 0)).reindex(series)
    return with_totals(prices), int(rows["reference_year"].iloc[0])


def _links_ahead(now: DeflatedYear, wanted: int, series: pd.Index) -> pd.Series | None:
    """How prices change from this year to a later reference year, if every year in between can be linked."""
    later = compiled_years(now, wanted)
    total = pd.Series(1.0, series)
    for before, after in pairwise([now, *later]):
        linked = price_year(now.inputs.root, after.partition, after.inputs.settings.prices) == before.inputs.year
        if not linked or "prices" not in after.inputs.extracts:
            return None
        try:
            constant = _deflated(after, before.inputs.year, before.accounts)[0].value
        except RefusalError:
            return None  # That year's own build says why.
        total *= with_totals(price_link(after.accounts, constant).reindex(series))
    return total if later else None
