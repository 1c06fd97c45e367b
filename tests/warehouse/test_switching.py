"""Interruptions and failures at each rename of a switch, and what the user is then told."""

import errno
import itertools
import os
import re
import shutil
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import makeuse
from warehouse.numbered import CURRENT, DATABASE, PUBLIC, A, contents, kept, seen, staged

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.warehouse import folder_swap
from makeuse.warehouse.builds import version_numbers
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.switch_log import switches, withdrawal
from makeuse.warehouse.verification import verify
from makeuse.warehouse.versions import publish, take_out

REPLACE = Path.replace


def roll_back(root, *more):
    return makeuse("rollback", root, "--region", "A", *more)


def at_renames(patch, before=None, after=None, *, exchange=False):
    """Call these with each rename's number and target."""
    count = itertools.count()

    def replace(source, target):
        number = next(count)
        before and before(number, target)
        REPLACE(source, target)
        after and after(number, target)

    patch.setattr(Path, "replace", replace)
    if not exchange:
        patch.setattr(folder_swap, "_exchanged", lambda *_: False)


def denied(target):
    raise PermissionError(errno.EACCES, "Access is denied", "draft", None, str(target))


@pytest.mark.thorough
def test_an_interrupt_after_any_rename_is_reported_truly_and_repeating_goes_back_once(three_versions, tmp_path):
    states = set()
    for step in itertools.count():
        root = shutil.copytree(three_versions, tmp_path / str(step))

        def interrupt(number, _, step=step):
            if number == step:
                raise KeyboardInterrupt

        with pytest.MonkeyPatch.context() as patch:
            at_renames(patch, after=interrupt)
            result = roll_back(root)
        if result.status == 0:
            break
        states.add(state := seen(root))
        assert result.status == 130
        assert ("is unchanged" in result.err) == (state == (3, 3, 3))
        assert ("current/ has version 2" in result.err) == (state == (2, 2, 2))
        assert (roll_back(root).status, seen(root)) == (0, (2, 2, 2))
    assert states == {(3, 3, 3), (2, 2, 2)}
    assert (roll_back(root).status, seen(root)) == (0, (1, 1, 1))  # One that had ended is no repeat.


def test_ctrl_c_waits_for_the_end_of_the_swap_and_the_message_says_what_is_current(root, monkeypatch):
    with monkeypatch.context() as patch:
        at_renames(patch, after=lambda _, to: to == root / CURRENT and signal.raise_signal(signal.SIGINT))
        result = roll_back(root)
    assert (result.status, seen(root), verify(root).faults) == (130, (2, 2, 2), [])
    assert "A 2000: version 2 is current, in place of 3." in result.err and "unchanged" not in result.err
    assert "goes no further back" in roll_back(root).out
    assert seen(root) == (2, 2, 2)


def test_sigterm_takes_effect_only_once_all_three_agree(root, monkeypatch):
    found = []
    usual = signal.signal(signal.SIGTERM, lambda *_: found.append(seen(root)))
    at_renames(monkeypatch, after=lambda _, to: to == root / CURRENT and signal.raise_signal(signal.SIGTERM))
    try:
        publish(root, staged(root))
    finally:
        signal.signal(signal.SIGTERM, usual)
    assert found == [(4, 4, 4)]


@pytest.mark.parametrize("exchange", [True, False])
def test_a_database_that_cannot_be_replaced_leaves_everything_as_it_was(root, monkeypatch, exchange):
    before, build = contents(root), staged(root)
    at_renames(monkeypatch, lambda _, to: to == root / DATABASE and denied(to), exchange=exchange)
    with pytest.raises(RefusalError, match=r"makeuse\.duckdb could not be replaced.*is unchanged"):
        publish(root, build)
    shutil.rmtree(Layout(root).runs)
    assert contents(root) == before
    assert [roll_back(root).status for _ in range(2)] == [1, 1]
    monkeypatch.undo()
    assert (roll_back(root).status, seen(root)) == (0, (2, 2, 2))


def test_a_swap_that_cannot_be_taken_back_says_what_each_place_holds(root, monkeypatch):
    stuck = []

    def fail(_, target):
        if stuck or target == root / DATABASE:
            stuck.append(target)
            denied(target)

    at_renames(monkeypatch, fail)
    state = "current/ has version 2, the DuckDB file has version 3, public/ has version 2"
    assert (state in roll_back(root).err, seen(root)) == (True, (2, 2, 3))
    assert state in makeuse("verify", root).err
    assert "does not hold the tables of current/" in makeuse("sql", root, "FROM make").err

    at_renames(monkeypatch, lambda _, to: to == root / DATABASE and denied(to))
    assert state in roll_back(root).err
    monkeypatch.undo()
    result = roll_back(root)
    assert (result.status, "has been finished" in result.err, seen(root)) == (0, True, (2, 2, 2))


def test_a_marker_of_the_released_makeuse_is_finished(root):
    Layout(root).pending.write_text('["A", 2000, 1]')
    take_out(root, Partition("C", 2000))
    assert seen(root) == (1, 1, 1)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows flushes no folders")
def test_all_that_is_published_is_on_disk_before_the_first_rename_and_the_folders_after(root, monkeypatch):
    events, build = [], staged(root)
    monkeypatch.setattr(os, "fsync", lambda handle: events.append(os.fstat(handle).st_ino))
    at_renames(monkeypatch, lambda _, target: events.append(target))
    publish(root, build)
    first, last = events.index(root / kept(4)), events.index(root / DATABASE)
    tops = [root / name for name in (kept(4), CURRENT, PUBLIC)]
    published = [root / DATABASE, *tops, *(path for top in tops for path in top.rglob("*"))]
    assert {path.stat().st_ino for path in published} <= {*events[:first]}
    assert Layout(root).scratch.stat().st_ino in events[events.index(Layout(root).pending) : first]
    assert {path.parent.stat().st_ino for path in (root / DATABASE, *tops)} <= {*events[last:]}


def test_a_flush_that_fails_publishes_nothing(root, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        publish(root, staged(root))
    assert (seen(root), version_numbers(root, A)) == ((3, 3, 3), [1, 2, 3])


def test_a_withdrawal_is_one_switch_and_a_rollback_ends_it(root):
    take_out(root, A)
    assert (seen(root), version_numbers(root, A), verify(root).faults) == ((None, None, None), [1, 2, 3], [])
    assert withdrawal(Layout(root), A).before == 3
    assert (roll_back(root).status, seen(root), withdrawal(Layout(root), A)) == (0, (3, 3, 3), None)
    recorded = [(each.action, each.version) for each in switches(Layout(root), A)]
    assert recorded[2:] == [("published", 3), ("withdrawn", None), ("rolled back", 3)]


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("example", "wanted"), [(0, [3, 3]), (1, [4, 4])])
def test_the_manuals_readers_get_one_version_though_a_publication_comes_between(root, monkeypatch, example, wanted):
    manual = (Path(__file__).parents[2] / "docs/consumers.md").read_text(encoding="utf-8")
    code = re.findall(r"```python\n(.*?)```", manual.partition("## One version")[2], re.DOTALL)[example]
    read, arriving, names = pd.read_parquet, [staged(root)], {}

    def interrupted(path):
        table = read(path)
        arriving and publish(root, arriving.pop())
        return table

    monkeypatch.setattr(pd, "read_parquet", interrupted)
    monkeypatch.chdir(root)
    exec(code.replace("NS/1974", "A/2000"), names)
    assert ([names[name]["value"].item() for name in ("make", "use")], seen(root)) == (wanted, (4, 4, 4))
