"""The one region and year that a command's arguments mean."""

import argparse
from pathlib import Path

from makeuse.core.partitions import Partition, only
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import read_settings


def chosen_partition(root: Path, region: str | None, year: int | None) -> Partition:
    read_settings(root)  # A folder that is no project is refused as such.
    return only(list_partitions(root), region, year, f"folder of extracts in {root / 'extracts'}")


def with_extracts(arguments: argparse.Namespace) -> Partition:
    return chosen_partition(arguments.project, arguments.region, arguments.year)
