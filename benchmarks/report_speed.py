"""What the build report and the workbook cost, beside pandas writing the bare Use table in the same format."""

import contextlib
import io
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from makeuse.core.text_tables import text_table
from makeuse.pipelines.cli import main
from makeuse.reports.html.pages import build_report
from makeuse.warehouse.builds import open_build


def command(*arguments: object) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as errors:
        status = main([str(argument) for argument in arguments])
    if status:
        raise SystemExit(errors.getvalue())


def measured(path: Path, write: Callable[[Path], object]) -> tuple[str, int]:
    """The least CPU seconds of three runs, and the file's kilobytes."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        write(path)
        seconds.append(time.process_time() - start)
    return f"{min(seconds):.2f}", round(path.stat().st_size / 1000)


def rows_for(name: str, scratch: Path) -> list[tuple[object, ...]]:
    root = scratch / name
    shutil.copytree(Path(os.environ["MAKEUSE_SHARED"]) / "projects" / name, root, copy_function=shutil.copyfile)
    root.chmod(0o755)
    command("build", root)
    use, page, book = open_build(root).accounts.use, scratch / "page.html", scratch / "book.xlsx"

    def report(path: Path, compared: bool) -> None:
        earlier = (open_build(root) if compared else None for _ in range(2))
        path.write_text(build_report(open_build(root), *earlier), encoding="utf-8")

    return [
        (name, "build report", *measured(page, lambda path: report(path, False))),
        (name, "with a last version and year", *measured(page, lambda path: report(path, True))),
        (name, "pandas to_html, Use alone", *measured(page, use.to_html)),
        (name, "makeuse export", *measured(book, lambda path: command("export", root, path, "--force"))),
        (name, "pandas to_excel, Use alone", *measured(book, lambda path: use.to_excel(path, engine="xlsxwriter"))),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for name in ("tiny", "us-2017-census") for row in rows_for(name, Path(folder))]
    print(text_table(("project", "what", "CPU s", "kB"), rows, indent=""))
