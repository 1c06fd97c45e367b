"""The token that keeps other accounts on the machine out of the web UI. makeuse writes it to no file."""

import os
import re
import secrets
import stat
import sys
from contextlib import suppress
from dataclasses import dataclass, field

from makeuse.core.errors import RefusalError
from makeuse.core.settings import Settings

VARIABLE = "MAKEUSE_UI_TOKEN"
REMINDER = (
    "Note: any account on this machine can use the UI, to launch builds or stop the schedule. To ask for a token, put "
    "`ui_token = true` on the first line of makeuse.toml. `ui_token = false` ends this note."
)
_OPEN_TO_OTHERS = stat.S_IRWXG | stat.S_IRWXO


@dataclass(frozen=True)
class UiToken:
    """`secret` is empty where none is asked for. One that the user chose is never printed."""

    secret: str = field(default="", repr=False)
    is_chosen: bool = False

    def invitation(self, address: str, name: str = "UI") -> str:
        if self.is_chosen:
            return f"The {name} is at {address}\nOn the first visit, add /?token= and the value of {VARIABLE}."
        return f"The {name} is at {address}" + f"/?token={self.secret}" * bool(self.secret)


def token_for(settings: Settings) -> UiToken:
    if settings.ui_token or VARIABLE in os.environ:
        return required_token()
    if settings.ui_token is None:
        print(REMINDER, flush=True)
    return UiToken()


def required_token() -> UiToken:
    # Taken out of the environment, so that no run inherits it.
    chosen = os.environ.pop(VARIABLE, None)
    if chosen is not None:
        if not re.fullmatch(r"[A-Za-z0-9_-]{20,200}", chosen):
            raise RefusalError(f"{VARIABLE} must be 20 to 200 letters, digits, - or _. Unset it to have one drawn.")
        return UiToken(chosen, is_chosen=True)
    _close_output()
    return UiToken(secrets.token_urlsafe(32))


def _close_output() -> None:
    """Under nohup or `> ui.log`, the address is about to be written to a file."""
    try:
        output = sys.stdout.fileno()
    except OSError:
        return
    mode = os.fstat(output).st_mode
    if sys.platform == "win32" or not stat.S_ISREG(mode) or not mode & _OPEN_TO_OTHERS:
        return
    with suppress(OSError):
        os.fchmod(output, stat.S_IMODE(mode) & ~_OPEN_TO_OTHERS)
    if os.fstat(output).st_mode & _OPEN_TO_OTHERS:
        raise RefusalError(
            "The output goes to a file that cannot be closed to other accounts, and it would hold the UI's token. "
            f"Send it to a file of your own, or set {VARIABLE}, which is not printed."
        )
