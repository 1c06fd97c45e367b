"""Accept warnings of the latest build, with a reason.

Each gets a row in accepted/<region>/<year>.csv, with its amount. The next build or rebalance applies them. The
interregional model's warnings are accepted under the region that they are about.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("--kind", metavar="KIND", help="the warnings of this kind, such as commodity_gap")
    parser.add_argument("--code", metavar="CODE", help="those about this code; without --kind, also their symptoms")
    parser.add_argument("--reason", metavar="TEXT", required=True, help="why the tables may be published with them")
    parser.add_argument("--author", metavar="NAME", required=True, help="who decided it")
    add_partition(parser)


def run(arguments: argparse.Namespace) -> None:
    if not arguments.kind and not arguments.code:
        arguments.usage_error("say which warnings to accept, with --kind, --code or both")
    if not arguments.reason.strip() or not arguments.author.strip():
        arguments.usage_error("--reason and --author cannot be blank")
    from makeuse.pipelines.cli.partition_choice import with_extracts
    from makeuse.pipelines.cli.warning_review import accept
    from makeuse.pipelines.write_lock import write_lock

    partition = with_extracts(arguments)
    with write_lock(arguments.project):
        print(accept(arguments.project, partition, arguments.kind, arguments.code, arguments.reason, arguments.author))
