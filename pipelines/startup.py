"""A quick start and exit for our own processes."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

# Set when the process exists to run one command, and is not a caller's.
ONE_COMMAND = Event()


def collect_rarely() -> None:
    """The search for reference cycles walks all of pandas and Dagster many times on import, and again on exit."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


@contextmanager
def long_imports() -> Iterator[None]:
    """What a command imports stays to the end, so it is never searched for reference cycles."""
    if not ONE_COMMAND.is_set():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
