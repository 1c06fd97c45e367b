"""Show one cell's source, ledger entries, the balancer's move with its causes, and the final value."""

import argparse

from makeuse.pipelines.cli.arguments import add_cell, add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_cell(parser)
    add_partition(parser)
    parser.add_argument("--version", metavar="N", type=int, help="an earlier version; the current one by default")


def run(arguments: argparse.Namespace) -> None:
    from makeuse.reports.terminal.cell_history import explain_cell
    from makeuse.warehouse.builds import open_build

    build = open_build(arguments.project, arguments.region, arguments.year, arguments.version)
    print(explain_cell(build, arguments.table, arguments.row, arguments.column))
