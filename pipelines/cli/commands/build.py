"""Compile, check and publish the tables.

Without --year, only what is out of date is built, in order of year. A new or changed benchmark goes first, and
revises the years between it and the benchmark before.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser, "all when left out")
    parser.add_argument("--force", action="store_true", help="build even what is up to date")
    parser.add_argument(
        "--hold-for-review",
        action="store_true",
        help="for cron: publish no year with unaccepted warnings, and exit with 1",
    )


def run(arguments: argparse.Namespace) -> int:
    from makeuse.pipelines.cli.build_queue import build_project

    return build_project(
        arguments.project, arguments.region, arguments.year, force=arguments.force, hold=arguments.hold_for_review
    )
