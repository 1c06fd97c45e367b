"""Run a read-only SQL query on the warehouse, across all regions and years.

Without a query it lists the tables, and with a table's name alone, that table's columns. The query is in DuckDB's
dialect, and can neither write nor open another file. Its result may hold confidential values.
"""

import argparse
import os
import sys

from makeuse.core.errors import RefusalError
from makeuse.pipelines.cli.arguments import add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("query", metavar="QUERY", nargs="?", help="the query, or - to read it from standard input")
    parser.add_argument(
        "--format",
        choices=("text", "csv", "json"),
        default="text",
        help="text is rounded and cut short for reading; the others are whole (default: text)",
    )


def run(arguments: argparse.Namespace) -> None:
    from makeuse.pipelines.cli.stale_reading import warn_if_stale
    from makeuse.reports.terminal.queries import CONTENTS, print_query
    from makeuse.warehouse.staleness import published_builds

    query = CONTENTS if arguments.query is None else arguments.query
    try:
        query = (sys.stdin.buffer.read() if query == "-" else os.fsencode(query)).decode("utf-8-sig")
    except UnicodeError:
        raise RefusalError("The query is not UTF-8 text. Save it with that encoding.") from None
    warn_if_stale(arguments.project, *published_builds(arguments.project))
    print_query(arguments.project, query, arguments.format, sys.stdout)
