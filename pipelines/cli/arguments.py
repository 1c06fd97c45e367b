"""Arguments that several commands share."""

import argparse
import glob
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def add_project(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", metavar="DIR", type=Path, help="the project folder")


def add_partition(parser: argparse.ArgumentParser, when_absent: str = "needed when there are several") -> None:
    parser.add_argument("--region", metavar="R", help=f"the region; {when_absent}")
    parser.add_argument("--year", metavar="Y", type=int, help=f"the year; {when_absent}")


def add_cell(parser: argparse.ArgumentParser, more: str = "", *, totals: bool = False) -> None:
    tables = "`use` is at purchasers' prices" + "; in `margin_totals`, ROW is a margin and COLUMN a commodity" * totals
    parser.add_argument("table", choices=("make", "use", *["margin_totals"] * totals), help=tables)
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


def add_port(parser: argparse.ArgumentParser, usual: int) -> None:
    about = f"{usual} by default; 0 takes any free port"
    parser.add_argument("--port", metavar="N", type=whole_number(65535), default=usual, help=about)


def add_drafter(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--author", metavar="NAME", help="include this analyst's draft")


def add_files(parser: argparse.ArgumentParser, about: str) -> None:
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+", action=_Expanded, help=about)


class _Expanded(argparse.Action):
    """Windows' shells leave `*` and `?` to the program. Brackets are plain text there."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        if sys.platform == "win32":
            matches = ((path, glob.glob(str(path).replace("[", "[[]"))) for path in values)  # noqa: PTH207
            values = [Path(name) for path, names in matches for name in sorted(names) or [path]]
        setattr(namespace, self.dest, values)


def whole_number(most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or int(text) > most:
            raise argparse.ArgumentTypeError(f"give a whole number from 0 to {most}")
        return int(text)

    return read
