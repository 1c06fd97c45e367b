"""Show or change your own draft of corrections, or submit it to the ledger.

`makeuse adjust --draft` and the workbench add to the same draft. No build reads it until it is submitted.
"""

import argparse
from pathlib import Path

from makeuse.pipelines.cli.arguments import add_partition, add_project

_STEPS = ("show", "take", "undo", "redo", "remove", "overrule", "discard", "submit")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    about = "`take` adds the changes in a workbook; `overrule` keeps your entries in spite of the ledger's"
    parser.add_argument("step", choices=_STEPS, nargs="?", default="show", help=about)
    about = "the entries' numbers for `remove` and `overrule`, or the workbook for `take`"
    parser.add_argument("which", metavar="WHICH", nargs="*", help=about)
    parser.add_argument("--author", metavar="NAME", required=True, help="whose draft it is")
    parser.add_argument("--reason", metavar="TEXT", default="", help="for a workbook's rows that give none")
    add_partition(parser)


def run(arguments: argparse.Namespace) -> None:
    step, which = arguments.step, arguments.which
    if step in ("remove", "overrule") and not (which and all(map(str.isdecimal, which))):
        arguments.usage_error(f"`{step}` takes the numbers of entries, as `show` lists them")
    if step not in ("remove", "overrule") and len(which) != (step == "take"):
        arguments.usage_error("`take` takes one workbook, and this step nothing more")
    from makeuse.compilation.desk import Desk
    from makeuse.compilation.previews import WarmYear
    from makeuse.pipelines.cli import entering
    from makeuse.pipelines.cli.partition_choice import with_extracts

    desk = Desk(WarmYear(arguments.project, with_extracts(arguments)), arguments.author)
    if step == "take":
        print(entering.from_workbook(desk, Path(which[0]), arguments.reason))
    elif step == "submit":
        print(entering.submitted(desk))
    else:
        print(entering.after_step(desk, step, {int(number) for number in which}))
