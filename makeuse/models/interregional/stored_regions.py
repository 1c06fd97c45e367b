"""Rebuild the interregional model from what is published."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from makeuse.core.errors import RefusalError, listed
from makeuse.core.findings import findings_table
from makeuse.core.schemas.model_tables import SHOCK
from makeuse.core.schemas.regional_tables import FLOWS, JOINT_FINDINGS, JOINT_MAKE, JOINT_USE
from makeuse.core.settings import Settings
from makeuse.core.settings.keys import restored
from makeuse.models.impact_results import RegionalImpact
from makeuse.models.impact_studies import ShockOptions, Study
from makeuse.models.interregional.closed_regions import NAME, ClosedRegions, closed_regions
from makeuse.models.interregional.economies import coverage_findings, gather
from makeuse.models.interregional.interregional_model import InterregionalModel, interregional_model
from makeuse.models.interregional.joint_balance import with_tables
from makeuse.models.interregional.regional_impacts import run_shock
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.shocks import Shock
from makeuse.models.national.stored_models import Given, project_of, satellite_units
from makeuse.warehouse.builds import Build
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.regional_years import Year, year_of

MODELS = ("interregional", NAME)
# The findings that change how any shock's result is to be read.
_CAVEATS = (
    "region_left_out",
    "origin_left_out",
    "commodities_differ",
    "joint_balance_left_out",
    "leakages_needed",
    "imports_by_buyer_unused",
    "trade_estimated",
    "trade_missing",
    "satellite_missing",
)
_MOST_OF_A_KIND = 2


@dataclass(frozen=True, eq=False)
class StoredRegions:
    """A year's model, loaded once for any number of shocks."""

    model: InterregionalModel
    builds: dict[str, Build]
    notes: tuple[str, ...]

    @cached_property
    def _closed(self) -> ClosedRegions:
        return closed_regions(self.model)

    def impact(
        self,
        region: str,
        shock: Given,
        prices: str = "producers",
        options: ShockOptions | None = None,
        model: str = "interregional",
    ) -> RegionalImpact:
        """`region` is that of the rows that name none."""
        if model not in MODELS:
            raise RefusalError(f"There is no model '{model}' of all regions. Choose from {listed(MODELS)}.")
        economies, closed = self.model.economies, self._closed if model == MODELS[1] else None
        if region not in economies.members:
            why = "holds the national table" if region == economies.settings.regions.national else "is not built"
            raise RefusalError(
                f"{region} {why}, so it is not in the model. Choose from {listed(economies.regions, 20)}."
            )

        def models_of(name: str, rows: pd.DataFrame) -> NationalModels:
            member, build = economies.members[name], self.builds[name]
            own = self.model.models[name]
            c = own.tables.classifications
            codes = {"", *c.inputs, *c.purchasers}
            if idle := sorted({*rows["commodity"], *rows["purchaser"], *rows["industry"]} - codes):
                raise RefusalError(
                    f"No region has any cells for {listed(idle)}, so the interregional model has no such line. "
                    "A new plant needs no industry: leave that blank."
                )
            # Margin rates are those of the region's own build.
            if len(build.accounts.margins):
                own = replace(own, tables=build.accounts.with_idle(codes))
            return NationalModels(economies.settings, own, member.satellites, member.households, build.partition)

        def run(_: NationalModels, name: str, each: Shock) -> RegionalImpact:
            return run_shock(self.model, name, each, self.notes, closed)

        build, regions = self.builds[region], list(economies.regions)
        root, units = project_of(build), satellite_units(build)
        study = Study(
            models_of(region, SHOCK.empty()),
            regions,
            models_of,
            run,
            "open",
            prices,
            options or ShockOptions(),
            root,
            units,
            True,
        )
        return study.impact(shock)


def open_regions(root: Path, year: int) -> StoredRegions:
    """A region that is alone in its year needs nothing published: its model is the national one."""
    held = year_of(root, year)
    builds = {build.manifest.region: build for build in held.builds}
    if not builds:
        raise RefusalError(f"Nothing is built for {year} in {root}. Run `makeuse build` on it first.")
    if not held.has_several:
        settings = next((b for r, b in builds.items() if r != held.settings.regions.national), held.builds[0]).settings
        economies = gather(held.builds, replace(settings, regions=held.settings.regions), held.expected)
        if not economies.members:
            raise RefusalError(f"Only the national table is built for {year}. Build the regions first.")
        findings = findings_table(f for found in coverage_findings(economies).values() for f in found)
        return StoredRegions(interregional_model(economies, FLOWS.empty().assign(region="")), builds, _notes(findings))
    if (published := held.published) is None:
        raise _not_published(held)
    economies = gather(held.builds, restored(Settings, published.manifest.settings), published.manifest.expected)
    if JOINT_USE.name in published.manifest.tables:
        economies = with_tables(economies, published.table(JOINT_MAKE.name), published.table(JOINT_USE.name))
    model = interregional_model(economies, published.table(FLOWS.name))
    return StoredRegions(model, builds, _notes(published.table(JOINT_FINDINGS.name)))


def _not_published(held: Year) -> RefusalError:
    if held.was_refused and (refusal := last_refusal(held.root, held.partition)):
        return RefusalError(f"The interregional model of {held.year} could not be built:", *refusal.problems)
    return RefusalError(f"The interregional model of {held.year} is not built from these tables. Run `makeuse build`.")


def _notes(findings: pd.DataFrame) -> tuple[str, ...]:
    notes = []
    for kind in _CAVEATS:
        messages = findings.loc[findings["kind"] == kind, "message"].tolist()
        if len(messages) > _MOST_OF_A_KIND:
            messages = [f"{messages[0]} `{JOINT_FINDINGS.name}` has {len(messages) - 1:,} more like this ({kind})."]
        notes += messages
    return tuple(notes)
