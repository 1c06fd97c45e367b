"""Make a project from an agency's own files, or add them to one.

The structure of a table is read from its sums, whatever the office or language. Each import writes how it read the
files as a layout file, which you can correct and give with --layout, and as a page. Nothing is overwritten.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from makeuse.pipelines.cli.arguments import add_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_files(parser, "workbooks, text files, zips or folders")
    parser.add_argument("--into", metavar="DIR", type=Path, required=True, help="the project folder, new or existing")
    parser.add_argument("--region", metavar="R", help="the region's code, or the one to take from a download")
    parser.add_argument("--year", metavar="Y", type=int, help="the table's year, or the one to take among several")
    parser.add_argument("--scale", metavar="N", type=float, help="the unit of the values, such as 1000000")
    parser.add_argument(
        "--extract",
        choices=("famex", "prices", "satellites", "outputs", "controls"),
        help="what a Statistics Canada download is to become, if its content does not say",
    )
    parser.add_argument(
        "--settings",
        "--layout",
        dest="settings",
        metavar="FILE",
        type=Path,
        help="a layout file, which says how to read them",
    )


def run(arguments: argparse.Namespace) -> None:
    from makeuse.importers.importer import import_files
    from makeuse.importers.options import Options, read_options

    if arguments.year is not None and not 1000 <= arguments.year <= 9999:
        arguments.usage_error("--year needs four digits")
    if arguments.scale is not None and not 1e-9 <= arguments.scale <= 1e15:
        arguments.usage_error("--scale needs a positive number")
    options = read_options(arguments.settings) if arguments.settings else Options()
    flags = {name: value for name in ("region", "year", "scale", "extract") if (value := getattr(arguments, name))}
    print("\n".join(import_files(arguments.files, arguments.into, replace(options, **flags, flags=tuple(flags)))))
