"""A quick start and exit for our own processes."""

import atexit
import gc
from threading import Event

# Set when the process exists to run one command, and is not a caller's.
ONE_COMMAND = Event()


def collect_rarely() -> None:
    """The search for reference cycles walks all of pandas and Dagster many times on import, and again on exit."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
