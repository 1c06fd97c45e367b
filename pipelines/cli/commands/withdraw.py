"""Take a region and year out of warehouse/current, DuckDB and public/.

Its versions and the record of its releases are kept. `makeuse rollback` brings it back, and so does a build while it
has extracts.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("--region", metavar="R", required=True, help="the region")
    parser.add_argument("--year", metavar="Y", type=int, required=True, help="the year")


def run(arguments: argparse.Namespace) -> int:
    from makeuse.core.partitions import Partition
    from makeuse.pipelines.cli.withdrawing import withdraw

    return withdraw(arguments.project, Partition(arguments.region, arguments.year))
