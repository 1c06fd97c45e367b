"""A port on loopback, and the signals that stop whoever serves on it."""

import errno
import signal
import socket
import sys
from types import FrameType

from makeuse.core.errors import RefusalError


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        why = "is taken by another program" if error.errno == errno.EADDRINUSE else "may not be used by this user"
        raise RefusalError(f"Port {port} {why}. Choose another with --port, or any free one with --port 0.") from None


def stop_on_signals() -> None:
    """Each raises KeyboardInterrupt."""
    for number in _stop_signals():
        signal.signal(number, _interrupt)


def _stop_signals() -> list[int]:
    """A closed terminal stops the UI too, unless it was started under nohup. Windows' signal for that is SIGBREAK."""
    hang_up = getattr(signal, "SIGBREAK" if sys.platform == "win32" else "SIGHUP")
    return [signal.SIGINT, signal.SIGTERM, *([hang_up] if signal.getsignal(hang_up) != signal.SIG_IGN else [])]


def _interrupt(_number: int, _frame: FrameType | None) -> None:
    # A second Ctrl-C must not cut the shutdown short.
    for number in _stop_signals():
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
