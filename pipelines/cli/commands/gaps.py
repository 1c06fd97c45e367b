"""Rank commodities and industries by their imbalance before balancing, or show the balance sheet of one.

It also works when a build was refused, or has not been run.
"""

import argparse
import sys

from makeuse.pipelines.cli.arguments import add_partition, add_project, add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser)
    line = parser.add_mutually_exclusive_group()
    line.add_argument("--commodity", metavar="CODE", help="who makes it and who buys it, with sources and last year")
    line.add_argument("--industry", metavar="CODE", help="what it makes and buys; also for a category of final demand")
    parser.add_argument("--format", choices=("text", "csv"), default="text", help="CSV has every line (default: text)")
    add_top(parser)


def run(arguments: argparse.Namespace) -> None:
    from makeuse.pipelines.cli.gap_views import one_sheet, ranking
    from makeuse.pipelines.cli.partition_choice import with_extracts
    from makeuse.pipelines.cli.stale_reading import warn_beside_inputs

    root, partition = arguments.project, with_extracts(arguments)
    warn_beside_inputs(root, partition)
    most = arguments.top if arguments.format == "text" else None
    named = [(kind, code) for kind in ("commodity", "industry") if (code := getattr(arguments, kind)) is not None]
    sys.stdout.write(one_sheet(root, partition, *named[0], most) if named else ranking(root, partition, most))
