"""Rebuild the models from a published build, and read the files that are given to them."""

from dataclasses import dataclass, fields, replace
from pathlib import Path

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.errors import RefusalError
from makeuse.core.matrices import to_matrix
from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.import_tables import IMPORT_SOURCES
from makeuse.core.schemas.model_tables import COST_CHANGES, FIRST_ROUND
from makeuse.files.given_tables import Given, read_given
from makeuse.files.satellite_units import stated_units
from makeuse.files.statements import Assumptions
from makeuse.models.impact_results import Impact
from makeuse.models.impact_studies import ShockOptions, Study
from makeuse.models.national.cost_push import PriceChanges, price_changes
from makeuse.models.national.households import Households
from makeuse.models.national.impacts import run_shock
from makeuse.models.national.national_models import NationalModels, national_models
from makeuse.models.national.shocks import Shock, first_round_shares
from makeuse.warehouse.builds import Build, built, open_build
from makeuse.warehouse.layout import Layout

__all__ = ["Given", "cost_push", "given_rows", "impact", "stored_models"]


@dataclass(frozen=True, eq=False)
class StoredModels(NationalModels):
    """With the build, through which a shock finds the project's other regions, its prices and its units."""

    build: Build | None = None


def stored_models(build: Build) -> NationalModels:
    households = Households.from_tables(build.table)
    # The setting came with the floor on income.
    households = replace(households, is_unfloored="commuter_share" not in build.manifest.settings["model"])
    known = None
    if len(cells := build.table(IMPORT_SOURCES.name)):
        codes = pd.Index(cells["input"].unique())
        known = to_matrix(cells, "input", "purchaser", codes, build.classifications.purchasers)
    models = national_models(build.accounts, build.settings, build.table("satellites"), households, known)
    own = {each.name: getattr(models, each.name) for each in fields(models) if each.init}
    return StoredModels(**own | {"partition": build.partition, "build": build})


def project_of(build: Build) -> Path | None:
    """The project folder whose warehouse holds a build."""
    return next((folder.parent for folder in build.folder.parents if folder == Layout(folder.parent).warehouse), None)


def satellite_units(build: Build) -> dict[str, str]:
    return stated_units(build.table("input_account", {"table_name": "satellites"}))


def impact(
    models: NationalModels,
    shock: Given,
    model: str = "open",
    prices: str = "producers",
    first_round: Given | None = None,
    options: ShockOptions | None = None,
) -> Impact:
    """Rows that name another region run in that region's own model."""
    if model != "open":
        models.closed(model)
    build = models.build if isinstance(models, StoredModels) else None
    root, home = project_of(build) if build else None, models.partition.region if models.partition else ""
    others = [each.region for each in built(root) if each.year == build.manifest.year] if build and root else []
    warnings: list[str] = []
    stored = {home: (build, models)} if build else {}
    leaks, name = FIRST_ROUND.empty(), None
    if first_round is not None:
        models, leaks, name = _with_given(models, first_round, FIRST_ROUND, warnings)

    def models_of(region: str, rows: pd.DataFrame) -> NationalModels:
        if region == home or not (build and root):
            return with_named(models, rows)
        if first_round is not None:
            raise RefusalError(f"First-round shares are those of one region, {home}, but the shock names {region}.")
        other = open_build(root, region, build.manifest.year)
        if (other.settings.currency, other.settings.scale) != (build.settings.currency, build.settings.scale):
            raise RefusalError(f"{region} and {home} were built in different units. Run `makeuse build` on both.")
        stored[region] = other, stored_models(other)
        return with_named(stored[region][1], rows)

    def run(own: NationalModels, _: str, each: Shock) -> Impact:
        return run_shock(own, each, model, first_round_shares(own.open, leaks, name) if len(leaks) else None)

    regions, units = list(dict.fromkeys([home, *others])), satellite_units(build) if build else {}
    study = Study(models, regions, models_of, run, model, prices, options or ShockOptions(), root, units)
    result = replace(study, stored=stored.__getitem__ if build else None, first_round=leaks).impact(shock, warnings)
    if len(result.regions) < 2:
        return result
    if models.settings.regions.national in result.regions:
        raise RefusalError(f"{models.settings.regions.national} includes the other regions. Give it a file of its own.")
    note = (
        "Each region ran in its own model, so what they buy from each other is lost. The interregional model keeps it."
    )
    return replace(result, notes=(*result.notes, note))


def cost_push(models: NationalModels, changes: Given) -> PriceChanges:
    warnings: list[str] = []
    models, rows, file = _with_given(models, changes, COST_CHANGES, warnings)
    result = price_changes(models.open, rows, file)
    return replace(result, warnings=tuple(warnings))


def _with_given(
    models: NationalModels, given: Given, table: Table, warnings: list[str]
) -> tuple[NationalModels, pd.DataFrame, str]:
    rows, file = given_rows(given, table, models, warnings, models.open.tables.classifications.with_idle())
    return with_named(models, rows), rows, file


def with_named(models: NationalModels, rows: pd.DataFrame) -> NationalModels:
    """The rows may name codes that were left out for having no cells. The models then gain their empty lines."""
    tables = models.open.tables
    if not tables.classifications.listed:
        return models
    named = {code for column in ("commodity", "input", "purchaser", "industry") for code in rows.get(column, ())}
    if (wider := tables.with_idle(named)).use.shape == tables.use.shape:
        return models
    again = national_models(wider, models.settings, models.satellites, models.households, models.open.known_imports)
    return replace(models, open=again.open)


def given_rows(
    given: Given,
    table: Table,
    models: NationalModels,
    warnings: list[str],
    codes: Classifications | None = None,
) -> tuple[pd.DataFrame, str]:
    """The validated rows, and the name to use in messages. Doubts about them are added to `warnings`."""
    tables, (region, year) = models.open.tables, models.partition or (None, None)
    assumed = Assumptions(models.settings, region, year, (), None, not tables.margins.empty)
    return read_given(given, table, codes or tables.classifications, assumed, warnings)
