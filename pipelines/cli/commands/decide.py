"""Record a decision on a business return, in decisions/<region>/<year>.csv.

The raw files are never edited. The decision lapses, with a warning, if the figures that it was made on change.
The next build applies it.
"""

import argparse
import math

from makeuse.core.return_terms import ACTIONS, ACTIONS_WITH_VALUE, FLOWS
from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("establishment", metavar="ESTABLISHMENT", help="whose return it is")
    parser.add_argument("action", choices=ACTIONS, help="`keep` confirms what was reported")
    parser.add_argument(
        "value", metavar="VALUE", type=float, nargs="?", help="for set (in the tables' units), scale and weight"
    )
    parser.add_argument("--flow", choices=FLOWS, default="", help="only this flow")
    parser.add_argument("--item", metavar="ITEM", default="", help="only this item")
    parser.add_argument("--reason", metavar="TEXT", required=True, help="why the decision is right")
    parser.add_argument("--author", metavar="NAME", required=True, help="who decided it")
    add_partition(parser)


def run(arguments: argparse.Namespace) -> None:
    if (arguments.value is None) == (arguments.action in ACTIONS_WITH_VALUE) or not math.isfinite(arguments.value or 0):
        arguments.usage_error("`set`, `scale` and `weight` take a number, and the other actions take none")
    from makeuse.compilation.ledger_file import add_decision
    from makeuse.core.schemas.survey_tables import DECISIONS
    from makeuse.pipelines.cli.partition_choice import with_extracts
    from makeuse.pipelines.write_lock import write_lock

    partition = with_extracts(arguments)
    with write_lock(arguments.project):
        inputs = add_decision(arguments.project, partition, {n: getattr(arguments, n, None) for n in DECISIONS.names})
    print(
        f"Added line {inputs.decisions['line'].iloc[-1]} to {inputs.files[DECISIONS.name]}. `makeuse build` applies it."
    )
