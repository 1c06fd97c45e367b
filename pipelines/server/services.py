"""The processes behind `makeuse ui`. Each stops when the pipe from its parent closes, so none outlives a killed one."""

import importlib
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from makeuse.pipelines.startup import collect_rarely

_GRACE_SECONDS = 15


class Service:
    """A module's `main(**orders)`, in a process group of its own that also holds the runs it starts.

    The orders go through the pipe. They hold the token and any database password, and every account can read a
    process's arguments.
    """

    def __init__(
        self, name: str, module: str, orders: Mapping[str, Any], home: Path, environment: Mapping[str, str]
    ) -> None:
        self.name, self.log = name, home / f"{name}.log"
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, module],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=home,
                env=environment,
                **_own_group(),
            )
        assert self.process.stdin is not None
        with suppress(OSError):  # It has died already, which its supervisor will report.
            self.process.stdin.write(f"{json.dumps(orders)}\n".encode())

    def said(self) -> str:
        return self.log.read_text(encoding="utf-8", errors="replace")

    def ask_to_stop(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()

    def stop(self) -> None:
        self.ask_to_stop()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_GRACE_SECONDS)
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()


def _own_group() -> dict[str, Any]:
    """Ctrl-C then reaches the supervisor alone, which stops the others in order."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _pipe_from_parent() -> BinaryIO:
    """Move the pipe off standard input.

    On Windows, loading NumPy or SciPy, or starting Python, inspects standard input, and hangs for as long as another
    thread is waiting to read it.
    """
    pipe = os.fdopen(os.dup(0), "rb", buffering=0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def _stop_with_parent(pipe: BinaryIO) -> None:
    pipe.read(1)
    if sys.platform == "win32":
        # Windows cannot interrupt a group. A run that is killed leaves the warehouse whole.
        for run in multiprocessing.active_children():
            run.kill()
        signal.raise_signal(signal.SIGINT)
        time.sleep(_GRACE_SECONDS)
        os._exit(1)
    else:
        os.killpg(os.getpid(), signal.SIGINT)
        time.sleep(_GRACE_SECONDS)
        os.killpg(os.getpid(), signal.SIGKILL)


def _work(module: str) -> None:
    # A shell's background job inherits an order to ignore interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    pipe = _pipe_from_parent()
    orders = json.loads(pipe.readline())
    threading.Thread(target=_stop_with_parent, args=[pipe], daemon=True).start()
    collect_rarely()
    importlib.import_module(module).main(**orders)


if __name__ == "__main__":
    _work(sys.argv[1])
