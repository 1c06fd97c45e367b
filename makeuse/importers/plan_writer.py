"""Write planned files: all of them or none, and never over anything."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.importers.existing_project import ExistingProject
from makeuse.importers.import_plan import ImportPlan, appended


def write(planned: ImportPlan, project: ExistingProject) -> list[str]:
    """The paths that changed. A file that is already as planned is left alone."""
    if project.root.exists() and not project.root.is_dir():
        raise RefusalError(f"{project.root} is a file. Give a folder with --into.")
    contents, extended, taken = {}, {}, []
    for path, content in planned.files.items():
        there = project.file(path.rpartition(".")[0]) or project.root / path
        if not os.path.lexists(there):
            contents[path] = content
            continue
        old = there.read_bytes() if there.is_file() else b""
        new = appended(old, content) if path in planned.additions and there == project.root / path else None
        if content != old and new is None:
            taken.append(there.relative_to(project.root).as_posix())
        elif new is not None and new != old:
            contents[path], extended[path] = new, old
    if taken:
        raise RefusalError(
            f"{project.root} already has {listed(taken)}, with other content. Nothing was written. Move what is to be "
            "replaced out of the project, or import into another folder."
        )
    if contents:
        _publish(project.root, contents, extended)
    return list(contents)


def _publish(root: Path, contents: Mapping[str, bytes], extended: Mapping[str, bytes]) -> None:
    """Everything is written aside first. Each new folder then arrives by one rename, the extracts last."""
    home = root if root.is_dir() else root.absolute().parent
    home.mkdir(parents=True, exist_ok=True)
    aside = Path(tempfile.mkdtemp(prefix=".importing-", dir=home))
    try:
        staged = aside / "new"
        for folder, files in ((staged, contents), (aside / "old", extended)):
            for path, content in files.items():
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                with (folder / path).open("wb") as stream:
                    stream.write(content)
                    stream.flush()
                    os.fsync(stream.fileno())
        moves = dict.fromkeys(_first_absent(root, Path(path)) for path in contents)
        with ExitStack() as undo:
            for move in sorted(moves, key=lambda path: path.parts[:1] == ("extracts",)):
                (staged / move).replace(root / move)
                if move.as_posix() in extended:
                    undo.callback((aside / "old" / move).replace, root / move)
                else:
                    undo.callback((root / move).replace, staged / move)
            undo.pop_all()
    finally:
        shutil.rmtree(aside, ignore_errors=True)


def _first_absent(root: Path, path: Path) -> Path:
    return next((part for part in reversed(path.parents) if not (root / part).exists()), path)
