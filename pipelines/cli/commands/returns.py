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
    from makeuse.pipelines.cli.stale_reading import chosen_build
    from makeuse.reports.terminal.return_text import one_return, review_list

    build = chosen_build(arguments)
    name = arguments.establishment
    print(review_list(build, arguments.top) if name is None else one_return(build, name))
