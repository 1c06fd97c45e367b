"""Show one cell's source, ledger entries, the balancer's move with its causes, and the final value."""

import argparse

from makeuse.pipelines.cli.arguments import add_cell, add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_cell(parser)
    add_partition(parser)
    parser.add_argument("--version", metavar="N", type=int, help="an earlier version; the current one by default")


def run(arguments: argparse.Namespace) -> None:
    from makeuse.pipelines.cli.stale_reading import chosen_build
    from makeuse.reports.terminal.cell_history import explain_cell

    build = chosen_build(arguments)
    print(explain_cell(build, arguments.table, arguments.row, arguments.column))
