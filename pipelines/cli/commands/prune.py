"""Free disk space: remove old versions, old runs, refusals and the work of stopped builds.

It never removes a version that is current, released or the latest, or one that a current version needs. The number of
a removed version is not used again.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_project, whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument(
        "--keep",
        metavar="N",
        type=whole_number(10_000),
        default=2,
        help="versions to keep before the current one; 2 by default",
    )
    parser.add_argument(
        "--days",
        metavar="D",
        type=whole_number(10_000),
        default=30,
        help="days to keep runs and refusals for; 30 by default",
    )
    parser.add_argument("--dry-run", action="store_true", help="say what would be removed, and remove nothing")


def run(arguments: argparse.Namespace) -> int:
    from makeuse.pipelines.cli.clearing_out import prune

    return prune(arguments.project, arguments.keep, arguments.days, dry_run=arguments.dry_run)
