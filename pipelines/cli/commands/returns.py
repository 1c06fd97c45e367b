"""List the business returns that a person should read first, or show one of them.

They are ranked by how far each could move a cell. What it prints is confidential.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_partition, add_project, add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("establishment", metavar="ESTABLISHMENT", nargs="?", help="show this one's whole return")
    add_top(parser, 10)
    add_partition(parser)


def run(arguments: argparse.Namespace) -> None:
    from makeuse.reports.terminal.return_text import one_return, review_list
    from makeuse.warehouse.builds import open_build
    from makeuse.warehouse.freshness import has_todays_inputs, why_stale

    build = open_build(arguments.project, arguments.region, arguments.year)
    name = arguments.establishment
    print(review_list(build, arguments.top) if name is None else one_return(build, name))
    if not has_todays_inputs(arguments.project, build.partition, build):
        print(f"\nThis version is stale: {why_stale(build)}. `makeuse build` brings it up to date.")
