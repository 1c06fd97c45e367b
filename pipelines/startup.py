"""A quick start and exit for our own processes."""

import atexit
import gc


def collect_rarely() -> None:
    """The search for reference cycles walks all of pandas and Dagster many times on import, and again on exit."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
