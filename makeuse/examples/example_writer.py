"""Write a new project, whole or not at all, and never over someone's work."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from makeuse.core.csv_text import csv_text
from makeuse.core.errors import RefusalError
from makeuse.core.file_access import Access

File = tuple[str, pd.DataFrame | str]


def write_project(root: Path, files: Iterable[File], access: Access | None = None) -> None:
    """Each file by its path in the project. A folder that already holds this same project is left as it is."""
    root = root.resolve()
    if root.exists() and not root.is_dir():
        raise RefusalError(f"{root} is a file. Name a folder for the project.")
    root.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=root if root.exists() else root.parent, prefix=".makeuse-") as name:
        draft = Path(name) / "project"
        for place, content in files:
            (draft / place).parent.mkdir(parents=True, exist_ok=True)
            text = content if isinstance(content, str) else csv_text(content)
            (draft / place).write_bytes(text.encode())
        if access:
            access.close(draft)
        if not root.exists():
            draft.rename(root)
        elif not any(not path.name.startswith(".") for path in root.iterdir()):
            if access:
                access.close(root)
            for path in draft.iterdir():
                shutil.move(path, root)
        elif not all(_same(path, root / path.relative_to(draft)) for path in draft.rglob("*") if path.is_file()):
            raise RefusalError(f"{root} already holds other work, so nothing was written. Name a new or empty folder.")


def _same(ours: Path, theirs: Path) -> bool:
    return theirs.is_file() and theirs.read_bytes() == ours.read_bytes()
