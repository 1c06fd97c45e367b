"""Warn on standard error, where it spoils no CSV or JSON, when a command reads a build that is out of date."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

from makeuse.core.partitions import Partition
from makeuse.files.notices import WARNING_LABEL
from makeuse.warehouse.builds import Build, current_build, open_build
from makeuse.warehouse.other_years import previous_build
from makeuse.warehouse.staleness import stale_warnings


def warn(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    sys.stderr.writelines(f"{WARNING_LABEL}{warning}\n" for warning in warnings)


def warn_if_stale(root: Path, *builds: Build | None) -> None:
    warn(stale_warnings(root, builds))


def chosen_build(arguments: argparse.Namespace) -> Build:
    """The build that a command's arguments mean."""
    build = open_build(arguments.project, arguments.region, arguments.year, getattr(arguments, "version", None))
    warn_if_stale(arguments.project, build)
    return build


def warn_beside_inputs(root: Path, partition: Partition) -> None:
    """For a command that works from the inputs: what is published differs, or the year before is no fit reference."""
    warn_if_stale(root, current_build(root, partition) or previous_build(root, partition))
