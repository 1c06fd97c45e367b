"""Print a symmetric input-output table as CSV, or write it for pymrio.

It is made from the warehouse, so it may hold confidential values.
"""

import argparse
import sys
from pathlib import Path

from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser)
    parser.add_argument(
        "--model",
        type=str.upper,
        choices=("A", "B", "C", "D"),
        default="D",
        help="the UN's model: product by product with product (A) or industry (B) technology, or industry by industry "
        "with fixed industry (C) or product (D) sales structures (default: D)",
    )
    parser.add_argument("--level", metavar="NAME", default="detail", help="the level to sum to (default: detail)")
    parser.add_argument("--pymrio", metavar="FOLDER", type=Path, help="write a new folder that pymrio.load_all reads")


def run(arguments: argparse.Namespace) -> None:
    from makeuse.api import Project
    from makeuse.core.csv_text import csv_text
    from makeuse.models.national.pymrio_folder import symmetric_cells
    from makeuse.pipelines.cli.stale_reading import chosen_build

    project = Project(arguments.project, chosen_build(arguments))
    table = project.symmetric(arguments.model, level=arguments.level)
    if negative := int((table.intermediate.to_numpy() < -1e-9 * table.output.abs().to_numpy()).sum()):
        cause = "Models A and C make them." if table.model in "AC" else "They come from negative Make or Use cells."
        print(f"Note: negative intermediate flows ({negative:,}) are kept. {cause}", file=sys.stderr)
    if arguments.pymrio:
        project.export_pymrio(arguments.pymrio, arguments.model, level=arguments.level)
        print(f"Wrote model {arguments.model} of {project.region} {project.year} to {arguments.pymrio}.")
    else:
        print(csv_text(symmetric_cells(table), index=True), end="")
