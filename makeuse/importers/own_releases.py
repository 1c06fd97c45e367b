"""Our own public release, which is a folder of Parquet files rather than sheets."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from makeuse.core.errors import RefusalError, listed
from makeuse.disclosure.readback import is_release, release_as_project
from makeuse.importers.existing_project import SETTINGS
from makeuse.importers.layout_contract import ImportedYear
from makeuse.importers.options import Options


def read_releases(paths: Sequence[Path], options: Options) -> tuple[list[ImportedYear], list[Path]]:
    """The years of any releases among the paths, and the paths that are something else."""
    found = {path: path.parent if path.is_file() else path for path in paths if is_release(path)}
    folders = dict.fromkeys(found.values())
    years = [imported for folder in folders for imported in _years(folder, release_as_project(folder))]
    chosen = [imported for imported in years if options.year in (0, imported.year)]
    if len({imported.region for imported in chosen}) > 1:
        chosen = [imported for imported in chosen if options.region in ("", imported.region)]
    if years and not chosen:
        raise RefusalError(f"The release has only {listed(f'{each.region} {each.year}' for each in years)}.")
    rest = [path for path in paths if path not in found and path.parent not in folders]
    return [replace(imported, region=options.region or imported.region) for imported in chosen], rest


def _years(folder: Path, files: Mapping[str, pd.DataFrame | str]) -> list[ImportedYear]:
    """A project's tables, by their path without extension, as years to import."""
    settings = tomllib.loads(str(files[SETTINGS]))
    tables = {tuple(path.split("/")): table for path, table in files.items() if not isinstance(table, str)}
    classifications = {path[-1]: table for path, table in tables.items() if path[0] == "classifications"}
    return [
        ImportedYear(
            f"a public release, in {folder}",
            region,
            int(year),
            settings.get("currency", ""),
            settings.get("scale", 1.0),
            classifications,
            {path[-1]: table for path, table in tables.items() if path[:3] == ("extracts", region, year)},
            name=settings.get("name", ""),
            joined_kinds=tuple(settings["model"]["joined_kinds"]),
        )
        for region, year in dict.fromkeys(path[1:3] for path in tables if path[0] == "extracts")
    ]
