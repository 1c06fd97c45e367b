"""`adjust`, `accept` and `decide` add to the very file that an office keeps."""

import errno
import os

import pytest
from small import small
from support import makeuse

from makeuse.core.errors import RefusalError
from makeuse.core.schemas.project_tables import LEDGER
from makeuse.core.settings.file_settings import Reading
from makeuse.files.appending import appending

ENTRY = dict(zip(LEDGER.names, ("use", "a", "X", "add", -1.5, '=see "note"', "me", "", ""), strict=True))
SAVED = b"table,row,column,action,value,reason,author\nuse,a,X,lock,,why,me\n"


def add(path):
    with appending(path, "ledger", LEDGER, [ENTRY], Reading()) as rows:
        return rows


def test_a_linked_ledger_keeps_its_links_mode_and_owners(tmp_path):
    root, kept, twin = small(tmp_path / "project"), tmp_path / "kept.csv", tmp_path / "twin.csv"
    kept.write_bytes(SAVED)
    kept.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(kept, 1234, 4321)
    twin.hardlink_to(kept)
    link = root / "adjustments/R/2000.csv"
    link.parent.mkdir(parents=True)
    link.symlink_to(kept)
    before = kept.stat()
    assert makeuse("adjust", root, "use", "a", "X", "set", 140, "--reason", "late", "--author", "me").status == 0
    assert link.is_symlink()
    assert twin.read_bytes() == SAVED + b"use,a,X,set,140,late,me\n"
    assert kept.stat()[:6] == before[:6]


@pytest.mark.parametrize("saved", [SAVED, b"", b"\n", None])
def test_a_full_disk_leaves_the_file_as_it_was(tmp_path, monkeypatch, saved):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "2000.csv"
    if saved is not None:
        path.write_bytes(saved)
    with monkeypatch.context() as patch, pytest.raises(RefusalError, match=r"No space left.*as it was"):
        patch.setattr(os, "fsync", full)
        add(path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [saved] * (saved is not None)
    assert add(path)[LEDGER.names].iloc[-1].to_dict() == ENTRY


def test_a_file_that_someone_saves_meanwhile_is_not_added_to(tmp_path):
    path = tmp_path / "2000.csv"
    with pytest.raises(RefusalError, match="was changed"), appending(path, "ledger", LEDGER, [ENTRY], Reading()):
        path.write_bytes(SAVED)
    assert path.read_bytes() == SAVED
