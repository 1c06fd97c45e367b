"""The tables, findings and checks that a build publishes from the national models."""

from dataclasses import replace

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_cells
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.analysis_tables import COMMUTERS, FOOTPRINTS, HOUSEHOLD_FUELS, LINKAGES
from makeuse.models.national import model_identities
from makeuse.models.national.closed_model import ClosedModel
from makeuse.models.national.coefficients import input_coefficients, market_shares
from makeuse.models.national.commuters import check_commuters
from makeuse.models.national.embodied_taxes import embodied_taxes, net_prices, tax_incidence
from makeuse.models.national.extended_accounts import extended_tables
from makeuse.models.national.flows import industry_flows, regional_flows
from makeuse.models.national.footprints import footprints
from makeuse.models.national.households import prorated
from makeuse.models.national.indicators import satellite_findings
from makeuse.models.national.levels import level_multipliers
from makeuse.models.national.linkages import linkages
from makeuse.models.national.multipliers import multipliers, ratios
from makeuse.models.national.national_models import NationalModels, national_models
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.own_satellites import check_own_satellites
from makeuse.models.national.placeholders import LARGEST_RATIO, placeholder_industries
from makeuse.models.national.sectors import fixed_spending, income_sources, without_dividends


def project_models(
    inputs: Inputs,
    accounts: Accounts,
    spending: pd.DataFrame,
    income: pd.DataFrame,
    known_imports: pd.DataFrame | None = None,
) -> NationalModels:
    """`spending` and `income` are the surveys' totals, before balancing."""
    households = prorated(
        accounts, spending, income, inputs.extract("other_income"), inputs.extract("spending_proxies")
    )
    commuters, fuels, satellites = (
        inputs.extract(name) for name in (COMMUTERS.name, HOUSEHOLD_FUELS.name, "satellites")
    )
    check_commuters(commuters, inputs.region, inputs.files.get(COMMUTERS.name))
    households = replace(households, commuters=commuters, fuels=fuels)
    models = national_models(accounts, inputs.settings, satellites, households, known_imports)
    files = inputs.files.get("satellites"), inputs.files.get(HOUSEHOLD_FUELS.name)
    check_own_satellites(models.open, satellites, fuels, files)
    return models


def ratio_tables(accounts: Accounts) -> dict[str, pd.DataFrame]:
    """Market shares and input coefficients of the tables as built, fictive lines included."""
    coefficients = input_coefficients(accounts)
    # Real inputs over a placeholder output would be coefficients in the millions.
    placeholders = coefficients[placeholder_industries(accounts)]
    coefficients.loc[:, placeholders.columns[placeholders.abs().sum() > LARGEST_RATIO]] = 0.0
    return {
        "market_shares": to_cells(market_shares(accounts), "industry", "commodity"),
        "input_coefficients": to_cells(coefficients, "input", "industry"),
    }


def coefficient_tables(model: OpenModel) -> dict[str, pd.DataFrame]:
    inverse = model.inverse.drop(index=model.translation.industries)
    by_buyer = {buyer: to_cells(shares, "commodity", "leakage") for buyer, shares in model.leakages.shares.items()}
    return {
        **ratio_tables(model.tables),
        "leakages": by_buyer["industries"],
        "leakages_by_buyer": pd.concat([cells.assign(buyer=buyer) for buyer, cells in by_buyer.items()]),
        "inverse": to_cells(inverse, "industry", "driver"),
        "impact": to_cells(inverse @ model.market_shares, "industry", "commodity"),
    }


def coefficient_outcome(models: NationalModels) -> Outcome[NationalModels]:
    """The open model. An unproductive one is refused."""
    model = models.open
    measured = {
        model_identities.MARKET_SHARES: model_identities.market_share_residuals(model),
        model_identities.BASE_YEAR: model_identities.base_year_residuals(model),
    }
    return Outcome(models, coefficient_tables(model), model.findings, measured)


def closed_models(models: NationalModels) -> tuple[list[ClosedModel], list[Finding]]:
    """Those that this table has, and why it lacks the others. Model 2 is only tried where a survey has groups."""
    households = models.households
    # A misspelt setting stops the build; an impossible model does not.
    income_sources(models.open, households)
    without_dividends(models.open)
    fixed_spending(models.open)
    surveyed = len(households.spending) or len(households.earnings)
    found: list[ClosedModel] = []
    findings: list[Finding] = []
    for name in ("closed", "closed_by_group") if surveyed else ("closed",):
        try:
            found.append(models.closed(name))
            findings += found[-1].findings
        except RefusalError as reason:
            findings.append(Finding("model_left_out", name, 0.0, str(reason)))
    return found, findings


def multiplier_outcome(models: NationalModels) -> Outcome[None]:
    """Households, the closed models and every multiplier."""
    model, households = models.open, models.households
    closed, findings = closed_models(models)
    table = multipliers(model, closed, models.satellites, models.settings.scale)
    tables = {
        "multipliers": table,
        "multiplier_ratios": ratios(table),
        "level_multipliers": level_multipliers(models, table),
        "satellites": models.satellites,
        **households.to_tables(),
        **_stacked([closed_tables(each) for each in closed]),
    }
    measured: dict[Identity, pd.DataFrame] = {
        model_identities.EXHAUSTED: model_identities.exhaustion_residuals(model, table)
    }
    exempt = {}
    if not closed:
        exempt[model_identities.CLOSED_BASE_YEAR] = "This table has no closed model; a finding says why."
    else:
        measured[model_identities.CLOSED_BASE_YEAR] = pd.concat(
            map(model_identities.closed_base_year_residuals, closed), ignore_index=True
        )
    if len(households.spending) or len(households.earnings):
        measured[model_identities.HOUSEHOLD_TOTALS] = model_identities.household_residuals(
            model, households.spending, households.earnings
        )
    else:
        exempt[model_identities.HOUSEHOLD_TOTALS] = "No survey splits households into income groups."
    findings += [*households.findings, *satellite_findings(model, models.satellites)]
    return Outcome(None, tables, tuple(findings), measured, exempt=exempt)


def closed_tables(closed: ClosedModel) -> dict[str, pd.DataFrame]:
    make, use = extended_tables(closed)
    tables = {
        "household_budgets": closed.budgets.reset_index(names="group"),
        "income_multipliers": to_cells(closed.income_multipliers, "group", "driver"),
        "extended_make": to_cells(make, "industry", "commodity"),
        "extended_use": to_cells(use, "input", "purchaser"),
    }
    return {name: table.assign(model=closed.name) for name, table in tables.items()}


def derived_outcome(models: NationalModels) -> Outcome[None]:
    """The region's own flows and linkages, and the taxes and satellite accounts embodied in final demand."""
    model = models.open
    flows, taxes = regional_flows(model), embodied_taxes(model)
    tables = {
        "regional_flows": to_cells(flows, "commodity", "purchaser"),
        "industry_flows": to_cells(industry_flows(model, flows), "industry", "purchaser"),
        "embodied_taxes": taxes,
        "net_prices": net_prices(model, taxes),
        "tax_incidence": tax_incidence(models),
        LINKAGES.name: linkages(model),
        FOOTPRINTS.name: footprints(model, models.satellites),
    }
    return Outcome(None, tables)


def _stacked(parts: list[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    names = parts[0] if parts else ()
    return {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in names}
