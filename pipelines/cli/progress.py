"""Show which stage a run has reached: a bar on a terminal, and a line for each stage elsewhere."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


@contextmanager
def progress_display(instance: dg.DagsterInstance, run_id: str, label: str, steps: int) -> Iterator[None]:
    console = Console(stderr=True)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(label, total=steps)

        def heard(event: dg.EventLogEntry) -> None:
            if event.dagster_event_type == dg.DagsterEventType.STEP_START:
                stage = f"{label}: {(event.step_key or '').replace('_', ' ')}"
                progress.update(task, description=stage, advance=1)
                if not console.is_terminal:
                    print(f"[{progress.tasks[0].completed:2.0f}/{steps}] {stage}", file=sys.stderr)

        instance.add_event_listener(run_id, heard)
        yield
