"""Rank commodities and industries by their imbalance before balancing, or show the balance sheet of one.

It also works when a build was refused, or has not been run.
"""

import argparse
import sys
from pathlib import Path

from makeuse.pipelines.cli.arguments import add_drafter, add_partition, add_project, add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser)
    line = parser.add_mutually_exclusive_group()
    line.add_argument("--commodity", metavar="CODE", help="who makes it and who buys it, with sources and last year")
    line.add_argument("--industry", metavar="CODE", help="what it makes and buys; also for a category of final demand")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--format", choices=("text", "csv"), default="text", help="CSV has every line (default: text)")
    about = "write that sheet, or all of them, as a new .xlsx file to edit; `makeuse draft DIR take FILE` reads it back"
    form.add_argument("--workbook", metavar="FILE", type=Path, help=about)
    add_top(parser)
    add_drafter(parser)


def run(arguments: argparse.Namespace) -> None:
    from makeuse.pipelines.cli.gap_views import GapViews
    from makeuse.pipelines.cli.partition_choice import with_extracts
    from makeuse.pipelines.cli.stale_reading import warn_beside_inputs
    from makeuse.reports.balance_sheets import DIMENSIONS, Line

    root, partition = arguments.project, with_extracts(arguments)
    warn_beside_inputs(root, partition)
    views, most = GapViews(root, partition, arguments.author), arguments.top if arguments.format == "text" else None
    lines = [Line(kind, code) for kind in DIMENSIONS if (code := getattr(arguments, kind)) is not None]
    if arguments.workbook:
        print(views.workbook(arguments.workbook, lines))
    else:
        sys.stdout.write(views.sheet(lines[0], most) if lines else views.ranking(most))
