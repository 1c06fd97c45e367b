"""Arguments that several commands share."""

import argparse
from pathlib import Path


def add_project(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", metavar="DIR", type=Path, help="the project folder")


def add_partition(parser: argparse.ArgumentParser, when_absent: str = "needed when there are several") -> None:
    parser.add_argument("--region", metavar="R", help=f"the region; {when_absent}")
    parser.add_argument("--year", metavar="Y", type=int, help=f"the year; {when_absent}")


def add_cell(parser: argparse.ArgumentParser, more: str = "") -> None:
    parser.add_argument("table", choices=("make", "use"), help="`use` is at purchasers' prices")
    parser.add_argument("row", metavar="ROW", help=f"an industry (make) or input (use){more}")
    parser.add_argument("column", metavar="COLUMN", help=f"a commodity (make) or purchaser (use){more}")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number above zero")
    return int(text)


def add_top(parser: argparse.ArgumentParser, usual: int = 15) -> None:
    parser.add_argument(
        "--top", metavar="N", type=_positive, default=usual, help=f"how many lines to list; {usual} by default"
    )
