"""The processes behind `makeuse ui`. Each stops when its standard input closes, so none outlives a killed parent."""

import _thread
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from makeuse.pipelines.startup import collect_rarely

_GRACE_SECONDS = 15


class Service:
    """`python -m` with these arguments, in a process group of its own that also holds the runs it starts."""

    def __init__(self, name: str, arguments: Sequence[str], home: Path, environment: Mapping[str, str]) -> None:
        self.name, self.log = name, home / f"{name}.log"
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *arguments],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=home,
                env=environment,
                start_new_session=True,
            )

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


def _stop_with_parent() -> None:
    os.read(0, 1)
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:
        os.killpg(os.getpid(), signal.SIGINT)
        time.sleep(_GRACE_SECONDS)
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    # A shell's background job inherits an order to ignore interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    collect_rarely()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__")
