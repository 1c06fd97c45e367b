"""Show how sure the multipliers are and why, or rank the cells most worth surveying.

The cells come from the warehouse, so they may be confidential.
"""

import argparse
import sys

from makeuse.pipelines.cli.arguments import add_partition, add_project, add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser)
    parser.add_argument("--indicator", metavar="NAME", default="output", help="as in `multipliers` (default: output)")
    parser.add_argument("--cells", action="store_true", help="rank the cells that would narrow the intervals most")
    parser.add_argument(
        "--format", choices=("text", "csv"), default="text", help="CSV has every industry (default: text)"
    )
    add_top(parser, 50)


def run(arguments: argparse.Namespace) -> None:
    from makeuse.pipelines.cli.stale_reading import chosen_build
    from makeuse.reports.terminal.interval_text import intervals_text, priorities_text

    shown = priorities_text if arguments.cells else intervals_text
    sys.stdout.write(shown(chosen_build(arguments), arguments.indicator, arguments.top, arguments.format == "csv"))
