"""Pass a change in wages, taxes or import prices through to the prices of final demand.

The file has input, percent and optionally purchaser. An input is a primary input, a commodity for its import price,
or the word imports for every import price.
"""

import argparse
import json
import sys
from pathlib import Path

from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("changes", metavar="CHANGES", type=Path, help="the cost changes, as .csv, .xlsx or .parquet")
    add_partition(parser)
    parser.add_argument(
        "--format", choices=("text", "csv", "json"), default="text", help="what to print (default: text)"
    )


def run(arguments: argparse.Namespace) -> None:
    from makeuse.core.csv_text import csv_text
    from makeuse.models.national import stored_models
    from makeuse.pipelines.cli.stale_reading import chosen_build
    from makeuse.reports.terminal import results_text

    build = chosen_build(arguments)
    changes = stored_models.cost_push(stored_models.stored_models(build), arguments.changes)
    for warning in changes.warnings:
        print(f"Warning: {warning}", file=sys.stdout if arguments.format == "text" else sys.stderr)
    if arguments.format == "csv":
        print(csv_text(changes.to_table()), end="")
    elif arguments.format == "json":
        print(json.dumps({**build.partition._asdict(), "prices": results_text.records(changes.to_table())}))
    else:
        print(results_text.prices_text(changes, build.classifications.with_idle(), str(build.partition)))
