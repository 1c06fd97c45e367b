"""The project that an import adds to, which may not exist yet."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.files.file_kinds import SUFFIXES, read_sheets
from makeuse.files.folders import partitions
from makeuse.importers.options import read_toml
from makeuse.importers.sheets import folded

SETTINGS = "makeuse.toml"


@dataclass(frozen=True, eq=False)
class ExistingProject:
    """`incoming` are the classifications of the regions and years that are about to be added."""

    root: Path
    incoming: Mapping[Partition, Mapping[str, pd.DataFrame]] = field(default_factory=dict)
    _classifications: dict[str, pd.DataFrame | None] = field(default_factory=dict)

    @cached_property
    def settings(self) -> dict[str, Any] | None:
        return read_toml(self.root / SETTINGS) if (self.root / SETTINGS).exists() else None

    @property
    def currency(self) -> str:
        return str((self.settings or {}).get("currency", ""))

    @property
    def scale(self) -> float:
        """The project's scale, or zero when there is no project yet."""
        scale = 0 if self.settings is None else self.settings.get("scale", 1)
        if not isinstance(scale, int | float) or not (self.settings is None or 0 < scale < 1e18):
            raise RefusalError(f"{self.root / SETTINGS}: scale must be a positive number.")
        return float(scale)

    @cached_property
    def partitions(self) -> list[Partition]:
        return [*partitions(self.root), *self.incoming]

    @cached_property
    def tabled(self) -> list[Partition]:
        """The regions and years that have classifications, as those of a project that can be built do."""
        years = {p.year for p in self.partitions}
        classified = {year for year in years if self.classification("industries", year) is not None}
        return [partition for partition in self.partitions if partition.year in classified]

    @property
    def regions(self) -> list[str]:
        return sorted({partition.region for partition in self.partitions})

    def file(self, name: str) -> Path | None:
        """The file that holds a table, by its path without extension."""
        path = self.root / name
        beside = sorted(path.parent.iterdir()) if path.parent.is_dir() else []
        return next((p for p in beside if p.stem.lower() == path.name and p.suffix.lower() in SUFFIXES), None)

    def table(self, name: str, *columns: str) -> pd.DataFrame | None:
        """A table's texts, under the first row that has the columns. None if there is no such file or it is empty."""
        path = self.file(name)
        for grid in read_sheets(path).values() if path else ():
            for row in range(min(grid.height, 60)):
                header = [folded(cell) for cell in grid.row(row)]
                if set(columns) <= set(header):
                    body = pd.DataFrame(grid.texts[row + 1 :, : len(header)], columns=header)
                    body = body.loc[:, ~body.columns.duplicated()]
                    body = body[(body[columns[0]] != "") & ~body[columns[0]].str.startswith("# ")]
                    return body if len(body) else None
        return None

    def classification_years(self, dimension: str) -> list[int]:
        """The years from which a classification is replaced."""
        folders = (self.root / "classifications").glob("[1-9][0-9][0-9][0-9]")
        return sorted(int(f.name) for f in folders if self.file(f"classifications/{f.name}/{dimension}"))

    def classification_name(self, dimension: str, year: int) -> str:
        since = [start for start in self.classification_years(dimension) if start <= year]
        return f"classifications/{since[-1]}/{dimension}" if since else f"classifications/{dimension}"

    def classification(self, dimension: str, year: int) -> pd.DataFrame | None:
        for partition, classifications in self.incoming.items():
            if partition.year == year and dimension in classifications:
                return classifications[dimension]
        name = self.classification_name(dimension, year)
        if name not in self._classifications:
            self._classifications[name] = self.table(name, "code")
        return self._classifications[name]
