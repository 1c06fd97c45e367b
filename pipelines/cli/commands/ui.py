"""Serve Dagster's web UI for this project, and run its schedule and sensors.

It listens on this machine only and keeps its state in the project's .dagster folder. While it runs, new or changed
extracts and ledgers are built, and published unless they are held for review.
With `ui_token = true`, it admits only those who have the token in the address that it prints. Ctrl-C stops it.
"""

import argparse
import errno
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path
from types import FrameType

from makeuse.core.errors import RefusalError
from makeuse.pipelines.cli.arguments import add_project, whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument(
        "--port", metavar="N", type=whole_number(65535), default=3000, help="3000 by default; 0 takes any free port"
    )


def run(arguments: argparse.Namespace) -> None:
    from makeuse.files.settings_file import read_settings
    from makeuse.pipelines.cron_lines import check_cron
    from makeuse.pipelines.server.tokens import token_for
    from makeuse.warehouse.closed_folders import shared_lock
    from makeuse.warehouse.layout import Layout

    root: Path = arguments.project
    for warning in check_cron(root):
        print(f"Warning: {warning}")
    try:
        held = shared_lock(Layout(root).dagster / "ui.lock").acquire(timeout=0)
    except TimeoutError:
        raise RefusalError(f"`makeuse ui` is already running for {root}. Use that one, or stop it first.") from None
    with held, suppress(KeyboardInterrupt):
        _require_free(arguments.port)
        token = token_for(read_settings(root))
        for number in _stop_signals():
            signal.signal(number, _interrupt)
        from makeuse.pipelines.server.supervisor import serve

        serve(root, arguments.port, token)


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        why = "is taken by another program" if error.errno == errno.EADDRINUSE else "may not be used by this user"
        raise RefusalError(f"Port {port} {why}. Choose another with --port, or any free one with --port 0.") from None


def _stop_signals() -> list[int]:
    """A closed terminal stops the UI too, unless it was started under nohup. Windows' signal for that is SIGBREAK."""
    hang_up = getattr(signal, "SIGBREAK" if sys.platform == "win32" else "SIGHUP")
    return [signal.SIGINT, signal.SIGTERM, *([hang_up] if signal.getsignal(hang_up) != signal.SIG_IGN else [])]


def _interrupt(_number: int, _frame: FrameType | None) -> None:
    # A second Ctrl-C must not cut the shutdown short.
    for number in _stop_signals():
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
