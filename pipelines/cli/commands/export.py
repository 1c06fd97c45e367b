"""Write the tables as an Excel workbook, or as CSV files, laid out as agencies publish them.

It holds Make, Use and Final demand as matrices with titles and totals, then margins and multipliers. `makeuse import`
reads it back. Without --public it comes from the warehouse, and may hold confidential values.
"""

import argparse
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition, partitions_under
from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("target", metavar="FILE", type=Path, help="the .xlsx workbook, or a new folder for CSV files")
    add_partition(parser)
    parser.add_argument("--level", metavar="NAME", default="detail", help="an aggregation level (default: detail)")
    parser.add_argument("--format", choices=("xlsx", "csv"), default="xlsx", help="what to write (default: xlsx)")
    parser.add_argument(
        "--constant",
        action="store_true",
        help="add the tables at constant prices and the volumes; a public release has those that are safe anyway",
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--public", action="store_true", help="export the public release; DIR may then be a copy of public/ itself"
    )
    source.add_argument("--version", metavar="N", type=int, help="a kept version, in place of the current one")
    parser.add_argument("--force", action="store_true", help="replace a workbook that is there")


def _check_target(arguments: argparse.Namespace) -> None:
    target = arguments.target
    if arguments.format == "csv":
        if target.suffix.lower() in (".csv", ".xlsx"):
            arguments.usage_error("--format csv writes a folder with one file a sheet, so name a folder")
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise RefusalError(f"{target} already exists. Name a new or empty folder.")
    elif target.suffix.lower() != ".xlsx":
        arguments.usage_error("a workbook's name ends in .xlsx; for CSV files, name a folder and add --format csv")
    elif target.exists() and not arguments.force:
        raise RefusalError(f"{target} already exists. Choose another name, or add --force to replace it.")


def _caution(public: Path, partition: Partition) -> str:
    from makeuse.files.settings_file import SETTINGS_FILE
    from makeuse.pipelines.cli.stale_reading import warn_if_stale
    from makeuse.warehouse.handing_out import release_caution
    from makeuse.warehouse.layout import Layout
    from makeuse.warehouse.staleness import published_builds

    for folder in (public, public.resolve()):
        if Layout(folder.parent).public == folder and (folder.parent / SETTINGS_FILE).exists():
            warn_if_stale(folder.parent, *(b for b in published_builds(folder.parent) if b.partition == partition))
            return release_caution(folder.parent, partition)
    return (
        "This is a copy of public/, which does not say whether it was released. The project's `makeuse history` does."
    )


def run(arguments: argparse.Namespace) -> None:
    _check_target(arguments)
    from makeuse.pipelines.cli.stale_reading import chosen_build
    from makeuse.reports.destinations import drafted, refuse_misplaced
    from makeuse.reports.workbooks.csv_folder import write_folder
    from makeuse.reports.workbooks.editions import public_edition, warehouse_edition, with_constant_prices
    from makeuse.reports.workbooks.export_sheets import pages
    from makeuse.reports.workbooks.workbook import write_workbook
    from makeuse.warehouse.closed_folders import export_access
    from makeuse.warehouse.layout import Layout

    root, target, place = arguments.project, arguments.target, (arguments.region, arguments.year)
    refuse_misplaced(target, root)
    access, caution = None, ""
    if arguments.public:
        public = root if partitions_under(root) else Layout(root).public
        edition = public_edition(public, *place, arguments.level)
        caution = _caution(public, edition.partition)
        if arguments.constant and not edition.constant:
            raise RefusalError(
                f"The public release of {edition.partition} has no tables at constant prices. Leave out --constant, or "
                "add [prices] to makeuse.toml and build again."
            )
    else:
        build = chosen_build(arguments)
        edition, access = warehouse_edition(build, arguments.level), export_access(root, build)
        edition = with_constant_prices(edition, build) if arguments.constant else edition
    sheets = pages(edition)
    with drafted(target, access) as draft:
        if arguments.format == "csv":
            write_folder(sheets, draft)
        else:
            write_workbook(sheets, draft, bool(edition.confidential))
    print(f"Wrote {target}: {edition.partition}, level {edition.level}, from the {edition.source}.")
    print(f"  {', '.join(sheet.name for sheet in sheets)}")
    if edition.confidential:
        print(f"It is confidential, because {edition.confidential}. --public exports the public release.")
    if caution:
        print(caution)
