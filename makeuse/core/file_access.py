"""Who may open a file: its owner alone, or a team's group too."""

import getpass
import os
import shutil
import stat
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from makeuse.core.errors import RefusalError

# Windows' own names for the system and its administrators, in any language.
_WINDOWS_KEEPERS = ("*S-1-5-18", "*S-1-5-32-544")


@dataclass(frozen=True)
class Access:
    """Closed to other accounts, but for the members of `group`, if there is one. It is a name or a number."""

    group: str = ""

    def close(self, path: Path) -> None:
        """Give a new file or folder, and all within it, this access."""
        if sys.platform == "win32":
            self._close_on_windows(path)
            return
        for each in tree(path):
            if self.group:
                self._join(each)
            with suppress(OSError):  # Some disks keep no modes.
                each.chmod(mode_for(each, 0o2770 if self.group else 0o700))

    def _join(self, path: Path) -> None:
        try:
            shutil.chown(path, group=int(self.group) if self.group.isdecimal() else self.group)
        except (LookupError, ValueError, OverflowError):
            raise self._refusal("this machine has no such group") from None
        except OSError as error:
            raise self._refusal(f"files cannot be given to it ({error.strerror}). You must be a member") from None

    def _close_on_windows(self, path: Path) -> None:
        """Windows has access lists in place of modes, and what a folder holds inherits its list."""
        passed_on = "(OI)(CI)" if path.is_dir() else ""
        grants = [f"{name}:{passed_on}F" for name in (getpass.getuser(), *_WINDOWS_KEEPERS)]
        grants += [f"{self.group}:{passed_on}M"] if self.group else []
        done = subprocess.run(["icacls", str(path), "/inheritance:r", "/grant:r", *grants], capture_output=True)
        if done.returncode and self.group:
            raise self._refusal("Windows could not grant it access")
        if done.returncode:
            print(f"Warning: {path} could not be closed to other accounts.", file=sys.stderr)

    def _refusal(self, reason: str) -> RefusalError:
        return RefusalError(f"makeuse.toml: [confidentiality] names the group '{self.group}', but {reason}.")


def mode_for(path: Path, folder_mode: int) -> int:
    """The mode of a folder, or of a file that the same people may read and write."""
    return folder_mode if path.is_dir() else folder_mode & 0o666


def tree(path: Path) -> Iterator[Path]:
    """A file, or a folder and all within it. Links are left out, so that nothing outside it is touched."""
    if path.exists() and not path.is_symlink():
        yield path
        if path.is_dir():
            with suppress(OSError):
                for entry in list(path.iterdir()):
                    yield from tree(entry)


def set_access(path: Path, mode: int, group: int, owner: int = -1) -> None:
    """As far as the system allows: only root gives a file away, and only its members give one to a group."""
    if sys.platform == "win32":
        return
    with suppress(OSError):
        now = path.stat()
        if owner not in (-1, now.st_uid):
            with suppress(OSError):
                os.chown(path, owner, -1)
        if group != now.st_gid:
            try:
                os.chown(path, -1, group)
            except OSError:
                # What was meant for that group must not go to another.
                mode = mode & ~0o2070 | (mode & 0o7) << 3
        if mode != stat.S_IMODE(now.st_mode):
            path.chmod(mode)


def copy_access(source: Path, target: Path) -> None:
    """Give a file or folder the mode and owners of the one that it replaces."""
    old = source.stat()
    set_access(target, stat.S_IMODE(old.st_mode), old.st_gid, old.st_uid)
