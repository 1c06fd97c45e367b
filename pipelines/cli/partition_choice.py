"""The one region and year that a command's arguments mean."""

import argparse

from makeuse.core.partitions import Partition, only
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import read_settings


def with_extracts(arguments: argparse.Namespace) -> Partition:
    root = arguments.project
    read_settings(root)  # A folder that is no project is refused as such.
    return only(list_partitions(root), arguments.region, arguments.year, f"folder of extracts in {root / 'extracts'}")
