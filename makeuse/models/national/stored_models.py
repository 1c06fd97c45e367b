"""Rebuild the models from a published build, and read the files that are given to them."""

from dataclasses import replace

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.matrices import to_matrix
from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.import_tables import IMPORT_SOURCES
from makeuse.core.schemas.model_tables import COST_CHANGES, FIRST_ROUND, SHOCK
from makeuse.files.given_tables import Given, read_given
from makeuse.files.statements import Assumptions
from makeuse.models.impact_results import Impact
from makeuse.models.national.cost_push import PriceChanges, price_changes
from makeuse.models.national.households import Households
from makeuse.models.national.impacts import run_shock
from makeuse.models.national.national_models import NationalModels, national_models
from makeuse.models.national.shocks import first_round_shares, shock_from_rows
from makeuse.warehouse.builds import Build

__all__ = ["Given", "cost_push", "given_rows", "impact", "stored_models"]


def stored_models(build: Build) -> NationalModels:
    households = Households.from_tables(build.table)
    known = None
    if len(cells := build.table(IMPORT_SOURCES.name)):
        codes = pd.Index(cells["input"].unique())
        known = to_matrix(cells, "input", "purchaser", codes, build.classifications.purchasers)
    models = national_models(build.accounts, build.settings, build.table("satellites"), households, known)
    return replace(models, partition=build.partition)


def impact(
    models: NationalModels,
    shock: Given,
    model: str = "open",
    prices: str = "producers",
    first_round: Given | None = None,
) -> Impact:
    if model != "open":
        models.closed(model)
    warnings: list[str] = []
    models, rows, file = _with_given(models, shock, SHOCK, warnings, prices)
    shares = None
    if first_round is not None:
        models, leaks, name = _with_given(models, first_round, FIRST_ROUND, warnings)
        shares = first_round_shares(models.open, leaks, name)
    result = run_shock(models, shock_from_rows(models, rows, model, prices, file), model, shares)
    return replace(result, warnings=tuple(warnings))


def cost_push(models: NationalModels, changes: Given) -> PriceChanges:
    warnings: list[str] = []
    models, rows, file = _with_given(models, changes, COST_CHANGES, warnings)
    result = price_changes(models.open, rows, file)
    return replace(result, warnings=tuple(warnings))


def _with_given(
    models: NationalModels, given: Given, table: Table, warnings: list[str], prices: str | None = None
) -> tuple[NationalModels, pd.DataFrame, str]:
    """The rows may name codes that were left out for having no cells. The models then gain their empty lines."""
    tables = models.open.tables
    rows, file = given_rows(given, table, models, warnings, prices, tables.classifications.with_idle())
    if tables.classifications.listed:
        named = {code for column in table.columns if column.type == "text" for code in rows[column.name]}
        if (wider := tables.with_idle(named)).use.shape != tables.use.shape:
            again = national_models(
                wider, models.settings, models.satellites, models.households, models.open.known_imports
            )
            models = replace(again, partition=models.partition)
    return models, rows, file


def given_rows(
    given: Given,
    table: Table,
    models: NationalModels,
    warnings: list[str],
    prices: str | None = None,
    codes: Classifications | None = None,
) -> tuple[pd.DataFrame, str]:
    """The validated rows, and the name to use in messages. Doubts about them are added to `warnings`."""
    tables, (region, year) = models.open.tables, models.partition or (None, None)
    assumed = Assumptions(models.settings, region, year, (), prices and f"{prices}'", not tables.margins.empty)
    return read_given(given, table, codes or tables.classifications, assumed, warnings)
