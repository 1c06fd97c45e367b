"""What protects a publication from another one, and from what a user left beside the DuckDB file."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest
from in_process import built
from support import write

from makeuse.warehouse import versions
from makeuse.warehouse.repairs import recover


def exports(root):
    with duckdb.connect(root / "warehouse/makeuse.duckdb", read_only=True) as connection:
        return connection.sql("SELECT value FROM use WHERE input = '04' AND purchaser = 'X'").fetchall()


@pytest.mark.thorough
def test_a_command_that_starts_during_a_publication_waits_for_its_end(tiny, monkeypatch, caplog):
    waiting_or_done, others, prepare = threading.Event(), [], versions.prepare_database

    def heard(record):
        if "waiting" in record.getMessage():
            waiting_or_done.set()

    def interrupted(*arguments):
        prepare(*arguments)
        if not others:
            others.append(pool.submit(recover, tiny))
            others[0].add_done_callback(lambda _: waiting_or_done.set())
            waiting_or_done.wait(60)
            assert not others[0].done()

    caplog.set_level(logging.DEBUG, "filelock")
    monkeypatch.setattr(logging.getLogger("filelock"), "filters", [heard])
    monkeypatch.setattr(versions, "prepare_database", interrupted)
    with ThreadPoolExecutor(1) as pool:
        built(tiny)
    assert (others[0].exception(), exports(tiny)) == (None, [(200,)])


@pytest.mark.thorough
def test_the_log_of_a_writer_that_crashed_is_not_replayed_on_the_new_database(tiny):
    built(tiny)
    log = tiny / "warehouse/makeuse.duckdb.wal"
    with duckdb.connect(tiny / "warehouse/makeuse.duckdb") as connection:
        connection.execute("PRAGMA disable_checkpoint_on_shutdown")
        connection.execute("INSERT INTO use VALUES ('T', 2000, '04', 'X', 999)")
    assert log.exists()
    built(write(tiny, {"extracts/T/2000/use.csv": "input,purchaser,value\n04,X,210\n"}))
    assert not log.exists()
    assert exports(tiny) == [(210,)]
