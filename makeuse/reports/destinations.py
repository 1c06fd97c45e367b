"""Write a report or an export where the user asks, whole or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.core.file_access import Access
from makeuse.warehouse.layout import Layout


def refuse_misplaced(target: Path, root: Path) -> None:
    """Nothing is written into `warehouse/` or `public/`. Readers trust all of `public/` to have been audited."""
    layout = Layout(root)
    for folder in (layout.public, layout.warehouse):
        if target.resolve().is_relative_to(folder.resolve()):
            raise RefusalError(f"{target} is inside {folder}, which only builds write to. Choose another place.")


@contextmanager
def drafted(target: Path, access: Access | None = None) -> Iterator[Path]:
    """A path beside the target, which takes its place once it is written whole, and has this access.

    Until then it is in a folder that only its owner can open.
    """
    target = target.resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".makeuse-") as aside:
            draft = Path(aside) / "draft"
            yield draft
            if access:
                access.close(draft)
            if draft.is_dir() and target.is_dir():
                target.rmdir()
            draft.replace(target)
    except OSError as error:
        raise RefusalError(
            f"{target} could not be written: {error.strerror or error}. If it is open in another program, close it."
        ) from None
