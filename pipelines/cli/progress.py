"""Show which stage a run has reached: a bar on a terminal, and a line for each stage elsewhere."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

# What a run logs as each stage begins.
_STAGE = re.compile(r"\[ *(\d+)/(\d+)\] (.*)")


@contextmanager
def progress_display(instance: dg.DagsterInstance, run_id: str, label: str) -> Iterator[None]:
    console = Console(stderr=True)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(label, total=None)

        def heard(event: dg.EventLogEntry) -> None:
            if stage := _STAGE.fullmatch(event.user_message):
                progress.update(task, completed=int(stage[1]), total=int(stage[2]), description=stage[3])
                if not console.is_terminal:
                    print(stage[0], file=sys.stderr)

        instance.add_event_listener(run_id, heard)
        yield
