"""Compare two versions or two years: the cells that moved most, GDP and multipliers.

By default the current version is compared with the one before it.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_partition, add_project, add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser)
    parser.add_argument("--version", metavar="N", type=int, help="the later version; the current one by default")
    parser.add_argument("--from-version", metavar="N", type=int, help="the version to compare with")
    parser.add_argument("--from-year", metavar="Y", type=int, help="the year to compare with")
    add_top(parser)


def run(arguments: argparse.Namespace) -> None:
    from makeuse.pipelines.cli.stale_reading import warn_if_stale
    from makeuse.reports.terminal.differences import difference_text
    from makeuse.warehouse.builds import open_build, version_before

    root = arguments.project
    after = open_build(root, arguments.region, arguments.year, arguments.version)
    if arguments.from_year is None and arguments.from_version is None:
        before = version_before(root, after)
    else:
        before = open_build(
            root, after.manifest.region, arguments.from_year or after.manifest.year, arguments.from_version
        )
    warn_if_stale(root, before, after)
    print(difference_text(before, after, arguments.top))
