"""Run a shock through a built model: output, GDP, taxes, leakages, jobs and household income.

The shock file has commodity, value and optionally purchaser. In place of a commodity, a row may name an industry,
an earnings_class or a household group.
"""

import argparse
import sys
from pathlib import Path

from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("shock", metavar="SHOCK", type=Path, help="the shock, as .csv, .xlsx or .parquet")
    add_partition(parser)
    parser.add_argument(
        "--model",
        choices=("open", "closed", "closed_by_group", "interregional"),
        default="open",
        help="the closed models add what households spend, as one sector or by income group; interregional follows "
        "a shock in --region through trade to every region (default: open)",
    )
    parser.add_argument(
        "--prices",
        choices=("producers", "purchasers"),
        default="producers",
        help="at purchasers' prices, margins and taxes are taken out first (default: producers)",
    )
    parser.add_argument(
        "--first-round",
        metavar="FILE",
        type=Path,
        help="leakage shares for the first round alone: commodity, leakage, value and optionally buyer",
    )
    parser.add_argument(
        "--format", choices=("text", "csv", "json"), default="text", help="what to print (default: text)"
    )
    parser.add_argument("--report", metavar="FILE", type=Path, help="also write a one-page report, as HTML")


def run(arguments: argparse.Namespace) -> None:
    if arguments.model == "interregional" and (arguments.report or arguments.first_round):
        arguments.usage_error("--report and --first-round are for one region's models, not for --model interregional")

    from makeuse.models.impact_results import Impact, RegionalImpact
    from makeuse.models.national import stored_models
    from makeuse.pipelines.cli.stale_reading import warn_if_stale
    from makeuse.reports.terminal.impact_text import impact_csv, impact_json, impact_text
    from makeuse.warehouse.builds import open_build
    from makeuse.warehouse.staleness import published_builds

    build = open_build(arguments.project, arguments.region, arguments.year)
    partition, is_joint = build.partition, arguments.model == "interregional"
    warn_if_stale(arguments.project, *(published_builds(arguments.project, partition.year) if is_joint else [build]))
    result: Impact | RegionalImpact
    if is_joint:
        from makeuse.models.interregional.stored_regions import open_regions

        regions = open_regions(arguments.project, partition.year)
        result = regions.impact(partition.region, arguments.shock, arguments.prices)
        builds, unit = regions.builds, regions.model.economies.settings.unit
    else:
        models = stored_models.stored_models(build)
        result = stored_models.impact(models, arguments.shock, arguments.model, arguments.prices, arguments.first_round)
        builds, unit = {partition.region: build}, build.settings.unit
        if arguments.report:
            from makeuse.reports.html.impact_page import write_impact_report

            write_impact_report(arguments.report, arguments.project, build, result, arguments.shock.name)
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stdout if arguments.format == "text" else sys.stderr)
    if arguments.format == "csv":
        sys.stdout.write(impact_csv(result))
        sys.stderr.writelines(f"Note: {note}\n" for note in result.notes)
    elif arguments.format == "json":
        print(impact_json(result, partition, unit))
    else:
        codes = {region: each.classifications.with_idle() for region, each in builds.items()}
        print(impact_text(result, partition, unit, codes))
