"""Run a shock through a built model: output, GDP, taxes, leakages, jobs and household income.

The shock file has commodity or industry, and value. Further columns give a row's purchaser, unit, year, jobs, payroll,
plant, phase and region, and its event: shop_sales, contribution or closure.
"""

import argparse
import sys
from pathlib import Path

from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    shock = parser.add_argument("shock", metavar="SHOCK", type=Path, help="the shock, as .csv, .xlsx or .parquet")
    shock.required = False  # With nargs="?", it could no longer follow the options.
    for event, what in (("contribution", "what these industries contribute"), ("closure", "what their closure costs")):
        parser.add_argument(
            f"--{event}", metavar="INDUSTRY", nargs="+", help=f"in place of SHOCK: {what}, by hypothetical extraction"
        )
    add_partition(parser)
    parser.add_argument(
        "--model",
        choices=("open", "closed", "closed_by_group", "interregional", "interregional_closed"),
        default="open",
        help="the closed models add what households spend, as one sector or by income group; interregional follows "
        "a shock in --region through trade to every region, and interregional_closed adds households to that "
        "(default: open)",
    )
    parser.add_argument(
        "--prices",
        choices=("producers", "purchasers"),
        default="producers",
        help="at purchasers' prices, margins and taxes are taken out first (default: producers)",
    )
    parser.add_argument("--unit", help="the unit of the rows that state none, such as dollars (default: the tables')")
    parser.add_argument(
        "--price-year",
        metavar="Y",
        type=int,
        help="the year of the prices of rows that state none (default: the tables')",
    )
    parser.add_argument(
        "--results-year", metavar="Y", type=int, help="give money at this year's prices (default: the tables')"
    )
    parser.add_argument(
        "--inflation", metavar="PERCENT", type=percent, help="yearly inflation, for years without prices in the project"
    )
    parser.add_argument("--price-index", metavar="FILE", type=Path, help="an index for such years: year, index")
    parser.add_argument(
        "--first-round",
        metavar="FILE",
        type=Path,
        help="leakage shares for the first round alone: commodity, leakage, value and optionally buyer",
    )
    parser.add_argument(
        "--format", choices=("text", "csv", "json"), default="text", help="what to print (default: text)"
    )
    parser.add_argument("--report", metavar="FILE", type=Path, help="also write a report for a client, as HTML")
    parser.add_argument("--title", help="the report's title")


def percent(text: str) -> float:
    return float(text.removesuffix("%"))


def run(arguments: argparse.Namespace) -> None:
    is_joint = arguments.model.startswith("interregional")
    if is_joint and arguments.first_round:
        arguments.usage_error(f"--first-round is for one region's models, not for --model {arguments.model}")
    if sum(bool(given) for given in (arguments.shock, arguments.contribution, arguments.closure)) != 1:
        arguments.usage_error("give one of SHOCK, --contribution and --closure")
    if arguments.title and not arguments.report:
        arguments.usage_error("--title names the report, so give --report FILE too")

    from makeuse.files.shock_files import extraction_rows, first_region
    from makeuse.models.impact_results import Impact, RegionalImpact
    from makeuse.models.impact_studies import ShockOptions
    from makeuse.models.national import stored_models
    from makeuse.pipelines.cli.stale_reading import warn_if_stale
    from makeuse.reports.terminal.impact_text import impact_csv, impact_json, impact_text, readings
    from makeuse.warehouse.builds import built, open_build
    from makeuse.warehouse.staleness import published_builds

    root, shock, region = arguments.project, arguments.shock, arguments.region
    if shock is None:
        shock = extraction_rows(arguments.contribution or arguments.closure, closure=bool(arguments.closure))
    elif region is None and len(regions_built := {partition.region for partition in built(root)}) > 1:
        region = first_region(shock, regions_built)
    build = open_build(root, region, arguments.year)
    partition = build.partition
    warn_if_stale(root, *(published_builds(root, partition.year) if is_joint else [build]))
    options = ShockOptions(
        arguments.unit, arguments.price_year, arguments.results_year, arguments.inflation, arguments.price_index
    )
    result: Impact | RegionalImpact
    if is_joint:
        from makeuse.models.interregional.stored_regions import open_regions

        regions = open_regions(root, partition.year)
        result = regions.impact(partition.region, shock, arguments.prices, options, arguments.model)
        builds = regions.builds
    else:
        models, builds = stored_models.stored_models(build), {partition.region: build}
        result = stored_models.impact(models, shock, arguments.model, arguments.prices, arguments.first_round, options)
        if others := [open_build(root, name, partition.year) for name in result.regions if name != partition.region]:
            warn_if_stale(root, *others)
    if arguments.report:
        from makeuse.reports.html.impact_page import write_impact_report

        name = arguments.shock.name if arguments.shock else ""
        write_impact_report(arguments.report, root, build, result, name, arguments.title)
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stdout if arguments.format == "text" else sys.stderr)
    codes, unit = {name: each.classifications.with_idle() for name, each in builds.items()}, build.settings.unit
    if arguments.format == "csv":
        sys.stdout.write(impact_csv(result))
        read = readings(result, codes[partition.region], unit, partition.year)
        sys.stderr.writelines([*(f"Note: {note}\n" for note in result.notes), *(f"Read: {line}\n" for line in read)])
    elif arguments.format == "json":
        opened = partition.region if partition.region in result.regions else result.regions[0]
        print(impact_json(result, partition._replace(region=opened), unit))
    else:
        print(impact_text(result, partition, build.settings, codes))
