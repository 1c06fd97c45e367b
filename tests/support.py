"""Helpers that many tests share."""

import contextlib
import io
import re
import shutil
import sqlite3
import textwrap
from pathlib import Path
from types import SimpleNamespace

from makeuse.pipelines.cli import main

DATA = Path(__file__).parent / "data"


def write(root, files):
    """Write text files by their path within a folder, and return the folder."""
    for name, content in files.items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(content).lstrip("\n"), encoding="utf-8")
    return root


def append(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


def copy_project(source, target):
    """A writable copy of a project that may be read-only."""
    shutil.copytree(source, target, copy_function=shutil.copyfile)
    for folder in (target, *(path for path in target.rglob("*") if path.is_dir())):
        folder.chmod(0o755)
    return target


def without_times(text):
    """The digits of a time or a duration may by chance be those of a secret."""
    return re.sub(r"\b\d{10}\.\d+|duration_ms\W+[\d.]+", "", text)


def dagster_text(root):
    texts = []
    for path in (root / ".dagster").rglob("*.db"):
        connection = sqlite3.connect(path)
        texts += connection.iterdump()
        connection.close()
    return without_times("\n".join(texts))


def makeuse(*arguments):
    """Run a command in this process, which spares each test the import of Dagster."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())
