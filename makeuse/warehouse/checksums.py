"""SHA-256 checksums of files and of manifests, and the refusal of what does not match them."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from makeuse.core.errors import RefusalError
from makeuse.core.version import FORMAT_VERSION
from makeuse.warehouse.layout import MANIFEST

_CHECKSUM = "checksum"
# These say how to read the rest, so they are believed before it is checked.
_HEADING = ("format_version", "product_version")


class DamageError(RefusalError):
    """A file of the warehouse is lost, or is not what a build wrote."""

    @classmethod
    def of(cls, path: Path) -> "DamageError":
        return cls(
            f"{path} is missing or damaged. Run `makeuse build`: it restores the file if there is an intact copy, and "
            "otherwise builds a current year again."
        )


def file_hash(path: Path) -> str | None:
    """None if it is lost, or the disk cannot give it back. A file that we may not open is not thereby damaged."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except PermissionError:
        raise
    except OSError:
        return None


def file_hashes(folder: Path) -> dict[str, str]:
    """By path within the folder."""
    found = {path.relative_to(folder).as_posix(): file_hash(path) for path in sorted(folder.rglob("*"))}
    return {name: digest for name, digest in found.items() if digest}


def verified_bytes(path: Path, digest: str) -> bytes:
    """The file is read once and closed, so what is checked is what is used, and it holds up no rename on Windows."""
    try:
        content = path.read_bytes()
    except PermissionError as error:
        raise RefusalError(f"{path} could not be read: {error.strerror}.") from None
    except OSError:
        raise DamageError.of(path) from None
    if hashlib.sha256(content).hexdigest() != digest:
        raise DamageError.of(path)
    return content


def _checksum(stored: Mapping[str, Any]) -> str:
    body = {key: value for key, value in stored.items() if key not in (_CHECKSUM, *_HEADING)}
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def write_manifest(folder: Path, fields: Mapping[str, Any]) -> None:
    stored = json.loads(json.dumps(fields))
    text = json.dumps(stored | {_CHECKSUM: _checksum(stored)}, indent=2, ensure_ascii=False)
    (folder / MANIFEST).write_text(text, encoding="utf-8")


def read_manifest(folder: Path) -> dict[str, Any]:
    """Its fields. A manifest of makeuse 0.1.0 has neither `files` nor a checksum of its own."""
    path = folder / MANIFEST
    try:
        stored = dict(json.loads(path.read_text(encoding="utf-8")))
        if stored["format_version"] > FORMAT_VERSION:
            raise RefusalError(f"{path} was written by makeuse {stored['product_version']}. Upgrade to open it.")
    except PermissionError as error:
        raise RefusalError(f"{path} could not be read: {error.strerror}.") from None
    except (OSError, ValueError, KeyError, TypeError):
        raise DamageError.of(path) from None
    if (_CHECKSUM in stored or "files" in stored) and stored.pop(_CHECKSUM, None) != _checksum(stored):
        raise DamageError.of(path)
    return stored
