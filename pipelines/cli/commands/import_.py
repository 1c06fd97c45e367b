"""Make a project from an agency's own files, or add them to one.

The layout is recognised from the content: the tables of BEA, Statistics Canada and IBGE, Statistics Canada's CSV
downloads, a public release, or any matrix with codes down the side and across the top. Nothing is overwritten.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from makeuse.pipelines.cli.arguments import add_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_files(parser, "workbooks, text files, zips or folders")
    parser.add_argument("--into", metavar="DIR", type=Path, required=True, help="the project folder, new or existing")
    parser.add_argument("--region", metavar="R", help="the region's code, or the one to take from a download")
    parser.add_argument(
        "--year", metavar="Y", type=int, help="the year to take, or that of files which do not state it"
    )
    parser.add_argument(
        "--extract",
        choices=("famex", "prices", "satellites", "outputs", "controls"),
        help="what a Statistics Canada download is to become, if its content does not say",
    )
    parser.add_argument("--settings", metavar="FILE", type=Path, help="a TOML file for what cannot be inferred")


def run(arguments: argparse.Namespace) -> None:
    from makeuse.importers.importer import import_files
    from makeuse.importers.options import Options, read_options

    if arguments.year is not None and not 1000 <= arguments.year <= 9999:
        arguments.usage_error("--year needs four digits")
    options = read_options(arguments.settings) if arguments.settings else Options()
    flags = {name: value for name in ("region", "year", "extract") if (value := getattr(arguments, name))}
    print("\n".join(import_files(arguments.files, arguments.into, replace(options, **flags))))
