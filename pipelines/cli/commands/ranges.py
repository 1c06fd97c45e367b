"""Find the lowest and highest value of each suppressed cell, and bounds on the multipliers.

It reads the inputs, so nothing need be built. A cell's range is exact: some table that fits reaches each end. The
multipliers' bounds are safe but may be wider than any one table can reach.
"""

import argparse
import sys

from makeuse.pipelines.cli.arguments import add_partition, add_project, add_top


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser)
    parser.add_argument(
        "--csv", choices=("cells", "multipliers"), help="print one whole table as CSV, where a blank is no limit"
    )
    parser.add_argument(
        "--keep-signs", action="store_true", help="take every hidden cell to have the sign of its estimate"
    )
    add_top(parser)


def run(arguments: argparse.Namespace) -> None:
    from dataclasses import replace

    from makeuse.compilation.chain import compile_inputs
    from makeuse.compilation.previous_year import load_inputs
    from makeuse.core.csv_text import csv_text
    from makeuse.core.errors import RefusalError
    from makeuse.core.schemas.range_tables import CELL_RANGES, MULTIPLIER_BOUNDS
    from makeuse.models.national.suppressed_ranges import hidden_ranges
    from makeuse.pipelines.cli.partition_choice import with_extracts
    from makeuse.pipelines.cli.stale_reading import warn_beside_inputs
    from makeuse.reports.terminal.range_text import ranges_text

    partition = with_extracts(arguments)
    warn_beside_inputs(arguments.project, partition)
    inputs = load_inputs(arguments.project, partition)
    if arguments.keep_signs:
        suppressed = replace(inputs.settings.suppressed, keep_signs=True)
        inputs = replace(inputs, settings=replace(inputs.settings, suppressed=suppressed))
    compiled = compile_inputs(inputs, until="adjusted_estimates")
    found = hidden_ranges(compiled.inputs, compiled["adjusted_estimates"])
    if not found.tables:
        raise RefusalError(f"No cell of make or use is x in {partition}, so there are no ranges to find.")
    if arguments.csv is None:
        print(f"{partition}{inputs.settings.unit_note}\n\n{ranges_text(found, inputs.classifications, arguments.top)}")
        return
    name = (CELL_RANGES if arguments.csv == "cells" else MULTIPLIER_BOUNDS).name
    if name not in found.tables:
        raise RefusalError(found.findings[-1].message)
    sys.stdout.write(csv_text(found.tables[name], float_format="%.10g"))
    sys.stderr.writelines(f"Note: {finding.message}\n" for finding in found.findings)
