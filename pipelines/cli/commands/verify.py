"""Check that every published and kept file is as its build wrote it.

It reads current/, versions/, released/, the interregional tables, public/ and the DuckDB file, and changes nothing.
The exit status is 1 if anything is lost, damaged or out of step.
"""

import argparse
import sys

from makeuse.pipelines.cli.arguments import add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)


def run(arguments: argparse.Namespace) -> int:
    from makeuse.warehouse.verification import verify

    found = verify(arguments.project)
    for note in found.notes:
        print(f"Note: {note}")
    scope = f"{found.files:,} files of {found.versions:,} version{'s' * (found.versions != 1)}"
    if not found.faults:
        print(f"The warehouse is whole. {scope} were checked.")
        return 0
    advice = "`makeuse build` restores what has an intact copy, and builds a current year again where there is none."
    print("\n".join([*found.faults, f"The warehouse is not whole. {scope} were checked. {advice}"]), file=sys.stderr)
    return 1
