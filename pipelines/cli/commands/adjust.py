"""Add an entry to the ledger of a region and year.

The extracts are never edited. An entry that matches nothing is refused. `makeuse rebalance` publishes the result.
"""

import argparse
import math

from makeuse.pipelines.cli.arguments import add_cell, add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_cell(parser, "; for scale, lock and alterability also a level's code, or '' for all", totals=True)
    actions = ("set", "add", "scale", "lock", "alterability")
    parser.add_argument("action", choices=actions, help="`set` also locks the cell")
    parser.add_argument("value", metavar="VALUE", type=float, nargs="?", help="needed for all but `lock`")
    parser.add_argument("--reason", metavar="TEXT", required=True, help="why the correction is right")
    parser.add_argument("--author", metavar="NAME", required=True, help="who decided it")
    add_partition(parser)


def run(arguments: argparse.Namespace) -> None:
    if (arguments.value is None) != (arguments.action == "lock") or not math.isfinite(arguments.value or 0):
        arguments.usage_error("`lock` takes no value, and every other action takes a number")
    if arguments.action == "alterability" and arguments.value < 0:
        arguments.usage_error("an alterability cannot be negative: 0 fixes a cell and 1 is normal")
    from makeuse.compilation.ledger_file import add_entry
    from makeuse.core.errors import amount_text
    from makeuse.core.schemas.project_tables import LEDGER
    from makeuse.pipelines.cli.partition_choice import with_extracts
    from makeuse.pipelines.write_lock import write_lock

    partition = with_extracts(arguments)
    with write_lock(arguments.project):
        inputs, estimates = add_entry(arguments.project, partition, {n: getattr(arguments, n) for n in LEDGER.names})
    line = inputs.ledger["line"].iloc[-1]
    touched = estimates.cells[estimates.cells["ledger_lines"].str.contains(rf"\b{line}$")]
    cells = "Its cell now stands" if len(touched) == 1 else f"Its {len(touched):,} cells now stand"
    if arguments.table == "margin_totals":
        totals = estimates.margin_terms.totals
        touched, cells = totals[(totals["extract"] == "ledger") & (totals["line"] == line)], "The total now stands"
    print(f"Added line {line} to {inputs.files['ledger']}. {cells} at {amount_text(touched['value'].sum())}.")
    print("`makeuse rebalance` publishes the result; with --dry-run it shows what would move.")
