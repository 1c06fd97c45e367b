"""Dagster's state, kept in the project folder."""

import atexit
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
import yaml
from sqlalchemy.exc import DBAPIError

from makeuse.core.errors import Problem, RefusalError
from makeuse.pipelines.event_log import with_event_log
from makeuse.warehouse.closed_folders import make_folders, settle
from makeuse.warehouse.layout import Layout

CONFIG = """\
# Dagster's settings for this project. makeuse writes this file once; it is yours to change.
telemetry:
  enabled: false
nux:
  enabled: false
# Printed output is not kept, because it may be confidential.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
# One run at a time, in the order queued, so that a year follows the year it takes as its reference.
concurrency:
  runs:
    max_concurrent_runs: 1
# The sensors look every few seconds, and mostly find nothing to do.
retention:
  sensor:
    purge_after_days:
      skipped: 1
"""


def dagster_home(root: Path) -> Path:
    home = Layout(root).dagster.resolve()
    config = home / "dagster.yaml"
    if not config.exists():
        make_folders(Layout(root).dagster)
        draft = home / f"dagster.{os.getpid()}.yaml"
        draft.write_text(CONFIG, encoding="utf-8")
        draft.replace(config)
    return home


def _plain(home: Path) -> Path:
    """The folder by a name that means the same inside a database's URL, where `?` and `%20` do not."""
    if not re.search(r"\?|%[0-9A-Fa-f]{2}", str(home)):
        return home
    link = Path(tempfile.mkdtemp(prefix="makeuse-")) / "dagster"
    atexit.register(shutil.rmtree, link.parent, ignore_errors=True)
    link.symlink_to(home, target_is_directory=True)
    return link


def open_instance(root: Path) -> dg.DagsterInstance:
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    home = dagster_home(root)
    try:
        # Dagster takes the file's path for a pattern, and reads nothing if a folder's name holds a bracket.
        config = dict(yaml.safe_load((home / "dagster.yaml").read_bytes()) or {})
        plain = _plain(home)
        instance = dg.DagsterInstance.local_temp(
            str(plain), with_event_log(config, plain) | {"telemetry": {"enabled": False}}
        )
        settle(Layout(root).dagster)
        return instance
    except (yaml.YAMLError, dg.DagsterInvalidConfigError, ValueError, TypeError) as error:
        raise RefusalError(
            f"{home / 'dagster.yaml'}: {error}\nCorrect it, or delete it to have it written anew."
        ) from None
    except (OSError, DBAPIError):
        raise
    except Exception as error:  # Each storage that the file may name has errors of its own.
        reason = str(error).partition("\n")[0]
        advice = "Check that its packages are installed and its server is running."
        message = f"The storage that this names could not be opened ({reason}). {advice}"
        raise RefusalError(Problem(message, str(Layout(root).dagster / "dagster.yaml"))) from None


@contextmanager
def usable_state(root: Path) -> Iterator[None]:
    """A full disk or a damaged database, at any point, ends as one message."""
    try:
        yield
    except DBAPIError as error:
        raise RefusalError(
            f"Dagster's state in {Layout(root).dagster} could not be used ({error.orig}). Check the disk's free space. "
            "If the folder is damaged, delete it: only the history of runs is lost."
        ) from None
