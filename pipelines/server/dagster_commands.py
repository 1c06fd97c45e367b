"""Run one of Dagster's own commands in this process, by the name under which it is installed."""

import sys
from collections.abc import Sequence
from importlib.metadata import entry_points


def main(command: Sequence[str]) -> None:
    sys.argv = list(command)
    entry_points(group="console_scripts")[command[0]].load()()
