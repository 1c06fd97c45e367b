"""Rank commodities and industries by their imbalance before balancing, or show one commodity's balance sheet.

It also works when a build was refused, or has not been run.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_partition, add_project, add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser)
    parser.add_argument("--commodity", metavar="CODE", help="who makes it and who buys it, with sources and last year")
    add_top(parser)


def run(arguments: argparse.Namespace) -> None:
    from makeuse.compilation.unbalanced_tables import before_balancing
    from makeuse.pipelines.cli.partition_choice import with_extracts
    from makeuse.pipelines.cli.stale_reading import warn_beside_inputs
    from makeuse.reports.terminal.balance_sheet import balance_sheet
    from makeuse.reports.terminal.imbalances import gaps_text
    from makeuse.warehouse.other_years import previous_build

    root, partition = arguments.project, with_extracts(arguments)
    warn_beside_inputs(root, partition)
    view = before_balancing(root, partition)
    if arguments.commodity is None:
        text = gaps_text(view, arguments.top)
    else:
        text = balance_sheet(view, arguments.commodity, previous_build(root, partition), arguments.top)
    state = f"version {view.version}" if view.version else "from the inputs as they are now, which are not yet built"
    print(f"{partition}, {state}{view.settings.unit_note}\n\n{text}")
