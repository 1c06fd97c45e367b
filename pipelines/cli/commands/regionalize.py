"""Write a region's project from a built national table and the sizes of the region's industries.

SIZES has `industry`, and `output`, `wages` or `jobs`, any of which may be x. With a column `region` it gives several
regions, which add up to the nation. The result is an estimate. Nothing is overwritten.
"""

import argparse
from pathlib import Path

from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("sizes", metavar="SIZES", type=Path, help="the region's output, wages or jobs by industry")
    parser.add_argument("--into", metavar="NEW", type=Path, required=True, help="a new or empty folder")
    parser.add_argument("--name", metavar="REGION", help="the new region's name; with several, the project's")
    add_partition(parser, "that of the nation's table, needed when DIR has several")
    parser.add_argument(
        "--method",
        choices=("pool", "flegg"),
        default="pool",
        help="a supply-demand pool with cross-hauling (the default), or Flegg's location quotient",
    )
    parser.add_argument(
        "--scale", metavar="N", type=float, help="the unit of money in SIZES, such as 1; the table's by default"
    )


def run(arguments: argparse.Namespace) -> None:
    from makeuse.pipelines.cli.stale_reading import chosen_build, warn
    from makeuse.regionalising.regional_project import regionalize

    if arguments.scale is not None and not 1e-9 <= arguments.scale <= 1e15:
        arguments.usage_error("--scale needs a positive number")
    lines, warnings = regionalize(
        chosen_build(arguments), arguments.sizes, arguments.into, arguments.name, arguments.method, arguments.scale
    )
    print("\n".join(lines))
    warn(warnings)
    print(
        f"The project is in {arguments.into}. It is an estimate: its README.md says how. Build it with `makeuse build`."
    )
