"""Confidential files are closed to other accounts whatever the umask, and stay usable by a team."""

import os
import stat
import subprocess
import sys
from types import SimpleNamespace

import pytest
from in_process import built
from support import append, makeuse, write

from makeuse.core import file_access
from makeuse.warehouse import staging
from makeuse.warehouse.closed_folders import access_note

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")


@pytest.fixture
def umask():
    before = os.umask(0o022)
    yield os.umask
    os.umask(before)


@pytest.fixture
def team():
    """A group that we may give files to, and that is not the one they get anyway, if there is such a group."""
    return 54321 if os.geteuid() == 0 else max([os.getegid(), *os.getgroups()], key=lambda gid: gid != os.getegid())


def confidential(root, group=""):
    append(root / "makeuse.toml", f'\n[confidentiality]\nadvice_trials = 0\ngroup = "{group}"\n')
    return root


def within(*paths):
    return [each for path in paths for each in (path, *path.rglob("*"))]


def modes(*paths):
    return {stat.S_IMODE(each.stat().st_mode) for each in within(*paths)}


@pytest.mark.thorough
def test_a_new_warehouse_and_its_exports_are_closed_and_the_release_is_not(tiny, tmp_path, umask, monkeypatch):
    umask(0)
    seen, writing = [], staging.write_parquet
    warehouse = confidential(tiny) / "warehouse"

    def watched(*arguments):
        digest = writing(*arguments)
        seen.append(stat.S_IMODE(warehouse.stat().st_mode))
        return digest

    monkeypatch.setattr(staging, "write_parquet", watched)
    built(tiny)
    assert {*seen} == {0o700}
    assert modes(warehouse) == {0o700, 0o600}
    assert modes(tiny / "public") == {0o777, 0o666}
    assert access_note(tiny) == ""

    shock = write(tmp_path, {"shock.csv": "commodity,value\n01,10\n"}) / "shock.csv"
    out = tmp_path / "out"
    commands = [
        ("export", tiny, out / "all.xlsx"),
        ("export", tiny, out / "csv", "--format", "csv"),
        ("impact", tiny, shock, "--report", out / "impact.html"),
        ("symmetric", tiny, "--pymrio", out / "pymrio"),
        ("export", tiny, tmp_path / "public.xlsx", "--public"),
    ]
    assert [makeuse(*command).status for command in commands] == [0] * 5
    assert modes(*out.iterdir()) == {0o700, 0o600}
    assert modes(tmp_path / "public.xlsx") == {0o666}


@pytest.mark.thorough
def test_a_team_can_read_and_replace_all_that_a_member_wrote(tiny, tmp_path, umask, team):
    umask(0o077)
    built(confidential(tiny, team))
    append(tiny / "extracts/T/2000/use.csv", "nonsense,M,5\n")
    assert makeuse("build", tiny).status == 1
    assert (tiny / "warehouse/refused/T/2000/report.html").exists()
    assert makeuse("export", tiny, tmp_path / "all.xlsx").status == 0
    written = tiny / "warehouse", tiny / ".dagster", tiny / "public", tmp_path / "all.xlsx"
    assert modes(*written) == {0o2770, 0o660}
    assert {path.stat().st_gid for path in within(*written)} == {team}


@pytest.mark.thorough
def test_an_existing_warehouse_keeps_its_modes_and_owners(tiny, umask, team):
    built(tiny)
    assert modes(tiny / "warehouse") == {0o755, 0o644}
    owner = 54320 if os.geteuid() == 0 else os.geteuid()
    for name, mode in (("makeuse.duckdb", 0o640), ("current/T/2000", 0o750), ("current/T/2000/use.parquet", 0o604)):
        os.chown(tiny / "warehouse" / name, owner, team)
        (tiny / "warehouse" / name).chmod(mode)

    def access(paths):
        return {path: (path.stat().st_mode, path.stat().st_uid, path.stat().st_gid) for path in paths}

    before, database = access(within(tiny / "warehouse")), (tiny / "warehouse/makeuse.duckdb").stat().st_ino
    built(confidential(tiny))
    assert (tiny / "warehouse/makeuse.duckdb").stat().st_ino != database
    assert access(before) == before
    assert "other accounts can open warehouse" in access_note(tiny)


def test_an_unknown_group_is_refused_before_anything_is_written(tiny):
    result = makeuse("build", confidential(tiny, "no such team"))
    assert result.status == 1
    assert "names the group 'no such team', but this machine has no such group" in result.err
    assert not {".dagster", "warehouse", "public"} & {path.name for path in tiny.iterdir()}


def test_a_closed_ledger_stays_closed_when_an_entry_is_added(tiny, umask):
    write(tiny, {"adjustments/T/2000.csv": "table,row,column,action,value,reason,author\n"})
    ledger = tiny / "adjustments/T/2000.csv"
    ledger.chmod(0o600)
    result = makeuse("adjust", tiny, "use", "01", "M", "add", "1", "--reason", "late return", "--author", "A")
    assert "late return" in ledger.read_text(), result.err
    assert modes(ledger) == {0o600}


def test_windows_is_asked_for_an_access_list_that_inherits_nothing(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(file_access, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(file_access.getpass, "getuser", lambda: "ann")
    monkeypatch.setattr(subprocess, "run", lambda command, **_: asked.append(command) or SimpleNamespace(returncode=0))
    file_access.Access("OFFICE\\io").close(tmp_path)
    assert asked[0][:5] == ["icacls", str(tmp_path), "/inheritance:r", "/grant:r", "ann:(OI)(CI)F"]
    assert asked[0][-1] == "OFFICE\\io:(OI)(CI)M"
