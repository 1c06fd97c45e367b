"""Show which stage a run has reached: a bar on a terminal, and a line for each stage elsewhere."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import dagster as dg
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

# What a run logs as each stage begins.
_STAGE = re.compile(r"\[ *(\d+)/(\d+)\] (.*)")


@contextmanager
def progress_display(
    instance: dg.DagsterInstance, run_id: str, label: str, say: Callable[[str], None] | None = None
) -> Iterator[None]:
    """With `say`, nothing is printed, and it is given each line."""
    console = Console(stderr=True)
    has_bar, say = console.is_terminal and not say, say or partial(print, file=sys.stderr)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=console, transient=True, disable=not has_bar) as progress:
        task = progress.add_task(label, total=None)

        def heard(event: dg.EventLogEntry) -> None:
            if stage := _STAGE.fullmatch(event.user_message):
                progress.update(task, completed=int(stage[1]), total=int(stage[2]), description=stage[3])
                if not has_bar:
                    say(stage[0])

        instance.add_event_listener(run_id, heard)
        yield
