"""A second process for Great Expectations, whose import takes as long as a large table takes to compile.

Calls and their results cross a pair of pipes, so no figure is written anywhere. The process ends when its pipe closes,
and so never outlives the command.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from typing import Any


class SuiteProcess:
    def __init__(self) -> None:
        # -P keeps the user's own files, in the working folder, from being imported.
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        alone = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # It solves nothing, and idle threads spin.
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=alone)
        self._calls = ThreadPoolExecutor(1)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """The future fails if the call does, or if the process is lost."""
        return self._calls.submit(self._call, function, arguments)

    def _call(self, *call: Any) -> Any:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(call, self.process.stdin, pickle.HIGHEST_PROTOCOL)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except BaseException:
            self.process.kill()  # Half a message may be in the pipe, and the next call must not take it for its own.
            raise

    @property
    def is_running(self) -> bool:
        return self.process.poll() is None

    def close(self) -> None:
        self.process.kill()
        self._calls.shutdown(cancel_futures=True)
        with suppress(OSError), self.process:
            pass


RUNNING: ContextVar[SuiteProcess | None] = ContextVar("suite_process", default=None)


@contextmanager
def using(process: SuiteProcess | None) -> Iterator[None]:
    token = RUNNING.set(process)
    try:
        yield
    finally:
        RUNNING.reset(token)


@contextmanager
def suite_process() -> Iterator[SuiteProcess | None]:
    """While this is open, builds leave their suites to the process. None where the system will not start one."""
    try:
        process = SuiteProcess()
    except OSError:
        yield None
        return
    with closing(process), using(process):
        yield process


def _serve() -> None:
    # Whatever a library prints must not land among the results.
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    gc.disable()
    # All is imported before stdin is read: on Windows, NumPy cannot load while a thread waits on it.
    from makeuse.expectations.adapter import batch_definition

    batch_definition()
    gc.freeze()
    gc.enable()
    with suppress(EOFError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            pickle.dump(function(*arguments), results, pickle.HIGHEST_PROTOCOL)
            results.flush()


if __name__ == "__main__":
    _serve()
