"""Split the change between two years into demand, technology, imports and intensity.

It covers output, value added and satellite accounts, at constant prices where the project has them. It is made from
the warehouse, so it may hold confidential values.
"""

import argparse
import sys

from makeuse.pipelines.cli.arguments import add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("--region", metavar="R", help="the region; needed when there are several")
    parser.add_argument(
        "--from", dest="since", metavar="Y", type=int, help="the earlier year (default: the one before the later)"
    )
    parser.add_argument("--to", dest="until", metavar="Y", type=int, help="the later year (default: the last built)")
    parser.add_argument("--current-prices", action="store_true", help="leave price changes in, with a warning")
    parser.add_argument("--format", choices=("text", "csv"), default="text", help="what to print (default: text)")


def run(arguments: argparse.Namespace) -> None:
    from makeuse.core.csv_text import csv_text
    from makeuse.models.year_changes import builds_since, year_changes
    from makeuse.pipelines.cli.stale_reading import warn, warn_if_stale
    from makeuse.reports.terminal.decomposition_text import decomposition_text
    from makeuse.warehouse.builds import built, open_build

    root, region = arguments.project, arguments.region
    until = arguments.until or max((p.year for p in built(root) if region in (None, p.region)), default=None)
    builds = builds_since(root, open_build(root, region, until), arguments.since)
    warn_if_stale(root, *builds)
    found = year_changes(root, builds, current_prices=arguments.current_prices)
    if arguments.format == "csv":
        warn(found.warnings)
        print(f"The figures are at {found.prices}.", *found.notes, file=sys.stderr)
        print(csv_text(found.industries), end="")
    else:
        print(decomposition_text(found, builds[-1].settings.unit))
