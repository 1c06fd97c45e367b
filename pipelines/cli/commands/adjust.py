"""Add an entry to the ledger of a region and year, or to your own draft.

The extracts are never edited. An entry that matches nothing is refused, and one that conflicts with another is shown.
`makeuse rebalance` publishes the ledger.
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
    way = parser.add_mutually_exclusive_group()
    way.add_argument("--draft", action="store_true", help="keep it in your own draft, which nobody publishes")
    way.add_argument("--overrule", action="store_true", help="you know of the earlier entries on this cell")
    add_partition(parser)


def run(arguments: argparse.Namespace) -> None:
    if (arguments.value is None) != (arguments.action == "lock") or not math.isfinite(arguments.value or 0):
        arguments.usage_error("`lock` takes no value, and every other action takes a number")
    if arguments.action == "alterability" and arguments.value < 0:
        arguments.usage_error("an alterability cannot be negative: 0 fixes a cell and 1 is normal")
    from makeuse.compilation.desk import Desk, Entry
    from makeuse.compilation.previews import WarmYear
    from makeuse.pipelines.cli.entering import to_draft, to_ledger
    from makeuse.pipelines.cli.partition_choice import with_extracts

    desk = Desk(WarmYear(arguments.project, with_extracts(arguments)), arguments.author)
    entry = Entry(*(getattr(arguments, name) for name in ("table", "row", "column", "action", "value", "reason")))
    print(to_draft(desk, [entry]) if arguments.draft else to_ledger(desk, entry, overrule=arguments.overrule))
