"""Apply the ledger to the stored first estimates, balance again and publish a new version.

If anything but the ledger has changed, it says so and builds from the extracts.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_drafter, add_partition, add_project, add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser)
    parser.add_argument("--dry-run", action="store_true", help="show what would move, and publish nothing")
    add_top(parser)
    add_drafter(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.author is not None and not arguments.dry_run:
        arguments.usage_error("--author goes with --dry-run. A draft is published only after `makeuse draft submit`")
    from makeuse.pipelines.cli.corrections import preview, rebalance
    from makeuse.pipelines.cli.partition_choice import with_extracts

    chosen = arguments.project, with_extracts(arguments), arguments.top
    return preview(*chosen, arguments.author) if arguments.dry_run else rebalance(*chosen)
