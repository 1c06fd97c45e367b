"""Make an earlier version current again, in Parquet, DuckDB and public/.

Its files are verified first. No version is lost, and the extracts and the ledger stay as they are.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser)
    parser.add_argument("--version", metavar="N", type=int, help="the version; the one before the current by default")


def run(arguments: argparse.Namespace) -> int:
    from makeuse.pipelines.cli.rolling_back import roll_back

    return roll_back(arguments.project, arguments.region, arguments.year, arguments.version)
