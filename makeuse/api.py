"""The Python API: open a built project, get its tables, and run its models."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.matrices import to_matrix
from makeuse.core.schemas import OUTPUTS
from makeuse.files.shock_files import extraction_rows
from makeuse.models.impact_results import Impact, RegionalImpact
from makeuse.models.impact_studies import ShockOptions
from makeuse.models.national import stored_models
from makeuse.models.national.cost_push import PriceChanges
from makeuse.models.national.linkages import commodity_inverse
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.pymrio_folder import write_pymrio
from makeuse.models.national.stored_models import Given
from makeuse.models.national.symmetric_tables import SymmetricTable, symmetric_table
from makeuse.warehouse.builds import Build, open_build
from makeuse.warehouse.closed_folders import export_access
from makeuse.warehouse.staleness import published_builds, stale_warnings

if TYPE_CHECKING:
    from makeuse.models.interregional.stored_regions import StoredRegions
    from makeuse.models.year_changes import Decomposition


class Project:
    """One built region and year, from `open_project`. It keeps to its version, whatever is built later."""

    def __init__(self, folder: Path, build: Build) -> None:
        self._folder = folder
        self._build = build
        self.region: str = build.manifest.region
        self.year: int = build.manifest.year
        self.version: int = build.manifest.version
        self.unit: str = build.settings.unit

    def __repr__(self) -> str:
        return f"<Project {self._build.settings.name!r}: {self.region} {self.year}, version {self.version}>"

    @property
    def tables(self) -> list[str]:
        """The names of the tables that this build wrote."""
        return sorted(self._build.manifest.tables)

    def table(self, name: str, *, titles: bool = False) -> pd.DataFrame:
        """A warehouse table in long form, without region and year. With `titles`, one follows each column of codes."""
        rows, codes = self._build.table(name), self._build.classifications.with_idle()
        for column in (column for column in OUTPUTS[name].columns if titles and column.codes and column.name in rows):
            known = codes.titles(*column.codes)
            said = rows[column.name].map(known[~known.index.duplicated(keep=False)])
            rows.insert(rows.columns.get_loc(column.name) + 1, f"{column.name}_title", said)
        return rows

    def matrix(self, name: str) -> pd.DataFrame:
        """A table of cells, such as `make`, `use` or `inverse`, as a matrix in the classifications' order."""
        cells = self.table(name)
        if not _is_matrix(name):
            matrices = [table for table in self.tables if _is_matrix(table)]
            raise RefusalError(f"{name} is not a matrix: use table(). These are: {listed(matrices, 30)}.")
        row, column = OUTPUTS[name].columns[:2]
        if name == "satellites":  # Households have a column only where they have a part.
            column = replace(column, codes=("industries",))
        rows, columns = (
            self._build.classifications.codes(*side.codes).union(pd.Index(cells[side.name].unique()), sort=False)
            for side in (row, column)
        )
        return to_matrix(cells, row.name, column.name, rows, columns).rename_axis(index=row.name, columns=column.name)

    def titles(self, classification: str) -> pd.Series:
        """The titles of `commodities`, `industries`, `final_demand`, `primary_inputs` or `margins`, by code."""
        known = ("commodities", "industries", "final_demand", "primary_inputs", "margins")
        if classification not in known:
            raise RefusalError(f"There is no classification '{classification}'.{suggestion(classification, known)}")
        return self._build.classifications.with_idle().titles(classification).copy()

    def impact(
        self,
        shock: Given,
        *,
        model: str = "open",
        prices: str = "producers",
        first_round: Given | None = None,
        unit: str | None = None,
        price_year: int | None = None,
        results_year: int | None = None,
        inflation: float | None = None,
        price_index: Given | None = None,
    ) -> Impact:
        """Run a shock: a file, a DataFrame with a shock file's columns, or values by commodity.

        `unit` and `price_year` hold for rows that state none. `inflation` is in per cent a year. It and
        `price_index`, by year, serve where the project has no prices.
        """
        if model.startswith("interregional"):
            raise RefusalError("The interregional model has results of its own: call interregional_impact().")
        options = ShockOptions(unit, price_year, results_year, inflation, price_index)
        return stored_models.impact(self._models, shock, model, prices, first_round, options)

    def interregional_impact(
        self,
        shock: Given,
        *,
        model: str = "interregional",
        prices: str = "producers",
        unit: str | None = None,
        price_year: int | None = None,
        results_year: int | None = None,
        inflation: float | None = None,
        price_index: Given | None = None,
    ) -> RegionalImpact:
        """Follow a shock through trade to every region of the year. Rows that name no region are in this one."""
        options = ShockOptions(unit, price_year, results_year, inflation, price_index)
        return self._regions.impact(self.region, shock, prices, options, model)

    def contribution(self, industries: str | Iterable[str], *, model: str = "open", closure: bool = False) -> Impact:
        """What some industries contribute together, or what their closure costs, by hypothetical extraction."""
        return self.impact(extraction_rows(industries, closure=closure), model=model)

    def write_impact_report(
        self, impact: Impact | RegionalImpact, path: str | PathLike[str], *, title: str | None = None
    ) -> None:
        """Write an impact of this project as a report for a client, in one HTML file."""
        from makeuse.reports.html.impact_page import write_impact_report

        write_impact_report(Path(path), self._folder, self._build, impact, "", title)

    def price_changes(self, changes: Given) -> PriceChanges:
        """Run the cost-push model on a file or DataFrame of cost changes, or on per cent changes by input."""
        return stored_models.cost_push(self._models, changes)

    def symmetric(self, model: str = "D", *, level: str = "detail") -> SymmetricTable:
        """The symmetric table by the UN's model A, B, C or D, in detail or at a level of the classifications."""
        return symmetric_table(self._models, model, level)

    def commodity_inverse(self) -> pd.DataFrame:
        """The commodity-by-commodity total requirements, also where they are too many to be stored as a table."""
        return commodity_inverse(self._models.open).rename_axis(index="commodity", columns="driver")

    def decompose(self, since: int | None = None, *, current_prices: bool = False) -> "Decomposition":
        """Split the change since a year, or else the one before, into demand, technology, imports and intensity."""
        # Changes of classification are read by the compiler's modules, which are slow to import.
        from makeuse.models.year_changes import builds_since, year_changes

        builds = builds_since(self._folder, self._build, since)
        _warn_if_stale(self._folder, builds[:-1], calls=1)
        found = year_changes(self._folder, builds, current_prices=current_prices)
        for warning in found.warnings:
            warnings.warn(warning, UserWarning, stacklevel=2)
        return found

    def export_pymrio(self, folder: str | PathLike[str], model: str = "D", *, level: str = "detail") -> None:
        """Write a symmetric table to a new folder that `pymrio.load_all` reads."""
        table = self.symmetric(model, level=level)
        access = export_access(self._folder, self._build)
        write_pymrio(table, Path(folder), self.region, self.unit, self._build.settings.name, access)

    @cached_property
    def _models(self) -> NationalModels:
        return stored_models.stored_models(self._build)

    @cached_property
    def _regions(self) -> "StoredRegions":
        # Only this model needs SciPy.
        from makeuse.models.interregional.stored_regions import open_regions

        others = [build for build in published_builds(self._folder, self.year) if build.manifest.region != self.region]
        _warn_if_stale(self._folder, others, calls=3)
        regions = open_regions(self._folder, self.year)
        current = regions.builds.get(self.region)
        if current is None or current.manifest.version != self.version:
            raise RefusalError(
                f"The interregional model joins the current builds, and version {self.version} of {self.region} "
                f"{self.year} is not one of them. Open the project again, without a version."
            )
        return regions


def open_project(
    folder: str | PathLike[str], region: str | None = None, year: int | None = None, *, version: int | None = None
) -> Project:
    """The current build, or a kept version. Region and year may be left out where there is only one."""
    build = open_build(Path(folder), region, year, version)
    _warn_if_stale(Path(folder), [build], calls=1)
    return Project(Path(folder).resolve(), build)


def _warn_if_stale(folder: Path, builds: list[Build], calls: int) -> None:
    """`calls` counts those of ours that lead here, so that the warning names the user's own line."""
    for warning in stale_warnings(folder, builds):
        warnings.warn(warning, UserWarning, stacklevel=calls + 2)


def _is_matrix(name: str) -> bool:
    table = OUTPUTS[name]
    return len(table.key) == 2 and table.names == [*table.key, "value"]
