"""Keep `warehouse/`, `drafts/` and `.dagster/` closed to other accounts, and usable by a team, whatever the umask.

With `[confidentiality]`, each is closed as it is made, which closes all within it. From then on the folder itself says
who has access: new files follow it, and a file that replaces another keeps that one's mode and owners.
"""

import stat
import sys
from pathlib import Path

from filelock import FileLock

from makeuse.core.errors import RefusalError
from makeuse.core.file_access import Access, copy_access, mode_for, set_access, tree
from makeuse.files.settings_file import SETTINGS_FILE, read_settings
from makeuse.warehouse.builds import Build
from makeuse.warehouse.layout import Layout


def make_folders(path: Path) -> None:
    """Make a folder and its parents, with the access of the project's folder that they are in."""
    if path.is_dir():
        return
    top = _top_of(path)
    if top is None:
        path.mkdir(parents=True, exist_ok=True)
        return
    if top != Layout(top.parent).public and not top.exists():
        _make_top(top)
    for folder in (*reversed(path.parents), path):
        if not folder.is_dir():
            folder.mkdir(exist_ok=True)
            _follow(folder, top)


def settle(new: Path, target: Path | None = None) -> None:
    """Give a new file or folder its access, before it takes the target's place."""
    target = target or new
    if top := _top_of(target):
        for path in tree(new):
            old = target / path.relative_to(new)
            if old != path and old.exists() and top != Layout(top.parent).public:
                copy_access(old, path)
            else:
                _follow(path, top)


def shared_lock(path: Path) -> FileLock:
    """A lock that all who may write to its folder can take."""
    make_folders(path.parent)
    if not path.exists():
        path.touch()
        settle(path)
    return FileLock(path)


def export_access(root: Path, build: Build) -> Access | None:
    """None, unless the project has `[confidentiality]` now, or had when this was built."""
    try:
        rules = read_settings(root).confidentiality or build.settings.confidentiality
    except RefusalError:
        rules = build.settings.confidentiality
    return None if rules is None else Access(rules.group)


def access_note(root: Path) -> str:
    """What to do about a folder that was there before `[confidentiality]`, or its group; empty if all is well."""
    rules, layout = read_settings(root).confidentiality, Layout(root)
    if rules is None or sys.platform == "win32":
        return ""
    modes = {folder: folder.stat().st_mode for folder in (layout.warehouse, layout.dagster) if folder.is_dir()}
    if names := " and ".join(folder.name for folder, mode in modes.items() if mode & stat.S_IXOTH):
        return f"Note: other accounts can open {names}, as before. `chmod -R o=` closes a folder to them."
    if rules.group and (names := " and ".join(folder.name for folder, mode in modes.items() if not mode & 0o070)):
        return f"Note: the group {rules.group} cannot open {names}, as before. `chgrp -R` and `chmod -R g+rwX` let it."
    return ""


def _top_of(path: Path) -> Path | None:
    """The `warehouse/`, `.dagster/`, `drafts/` or `public/` of a project that holds this path."""
    for folder in (path, *path.parents):
        layout = Layout(folder.parent)
        if (
            folder in (layout.warehouse, layout.dagster, layout.drafts, layout.public)
            and (layout.root / SETTINGS_FILE).exists()
        ):
            return folder
    return None


def _make_top(top: Path) -> None:
    layout = Layout(top.parent)
    try:
        rules = read_settings(layout.root).confidentiality
    except RefusalError:
        # A run that the settings stopped must still leave its record. The other folder says what they meant.
        other = layout.dagster if top == layout.warehouse else layout.warehouse
        if top == layout.dagster and not other.is_dir():
            raise
        top.mkdir(0o700, exist_ok=True)
        if other.is_dir():
            copy_access(other, top)
        return
    top.mkdir(0o777 if rules is None else 0o700, exist_ok=True)
    try:
        if rules is not None:
            Access(rules.group).close(top)
    except RefusalError:
        top.rmdir()
        raise


def _follow(path: Path, top: Path) -> None:
    """Where `top` is closed, as it is. A team that shares the warehouse must be able to replace `public/` too."""
    layout = Layout(top.parent)
    model = layout.warehouse if top == layout.public else top
    try:
        like, own = model.stat(), stat.S_IMODE(path.stat().st_mode)
    except FileNotFoundError:  # SQLite's side files come and go.
        return
    if like.st_mode & stat.S_IRWXO:
        return
    if top != layout.public:
        set_access(path, mode_for(path, like.st_mode & 0o2770), like.st_gid)
    elif like.st_mode & stat.S_IWGRP:
        set_access(path, own | mode_for(path, 0o2070), like.st_gid)
