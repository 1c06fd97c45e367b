"""Rank the cells most likely to be wrong, each with the value that it should probably have.

It works from the inputs and the ledger as they are, so before a build and after a refused one. What it prints may be
confidential.
"""

import argparse
import sys

from makeuse.pipelines.cli.arguments import add_drafter, add_partition, add_project, add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser)
    parser.add_argument("--format", choices=("text", "csv"), default="text", help="what to print (default: text)")
    add_top(parser, 40)
    add_drafter(parser)


def run(arguments: argparse.Namespace) -> None:
    from makeuse.compilation.desk import preview_for
    from makeuse.compilation.suspects.ranking import find_suspects
    from makeuse.pipelines.cli.partition_choice import with_extracts
    from makeuse.reports.terminal.suspect_text import suspects_csv, suspects_text

    partition = with_extracts(arguments)
    preview = preview_for(arguments.project, partition, arguments.author)
    suspects = find_suspects(preview, arguments.top)
    if arguments.format == "csv":
        sys.stdout.write(suspects_csv(suspects))
    else:
        print(f"{partition}{preview.inputs.settings.unit_note}\n\n{suspects_text(suspects, preview)}")
