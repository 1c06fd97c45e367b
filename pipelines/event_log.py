"""Dagster's SQLite event log, with its connections kept open.

Dagster opens a new engine for each of a build's thousand queries, which costs more than compiling a small table.
The files are the same, so the web UI reads them as usual. The class comes from a private module, so Dagster's version
is pinned exactly.
"""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import sqlalchemy as db
from dagster._core.storage.event_log import SqliteEventLogStorage

from makeuse.warehouse.closed_folders import settle

_INDEX = "index"
# Each run has a file of its own. The one unused for longest is closed, and opened again if it is needed.
_MOST_OPEN = 8
_BUSY_SECONDS = 60


class EventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, db.Engine] = {}
        self._choosing = threading.Lock()
        self._found: set[tuple[str, ...]] = set()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "EventLog":
        return cls(inst_data=inst_data, **config_value)

    def has_table(self, table_name: str) -> bool:
        return self._exists("table", super().has_table, table_name)

    def has_secondary_index(self, name: str) -> bool:
        return self._exists("index", super().has_secondary_index, name)

    def _has_asset_key_col_on_connection(self, conn: db.Connection, column_name: str) -> bool:
        return self._exists("column", partial(super()._has_asset_key_col_on_connection, conn), column_name)

    def has_dynamic_partition(self, partitions_def_name: str, partition_key: str) -> bool:
        return self._exists("partition", super().has_dynamic_partition, partitions_def_name, partition_key)

    def delete_dynamic_partition(self, partitions_def_name: str, partition_key: str) -> None:
        self._found.discard(("partition", partitions_def_name, partition_key))
        super().delete_dynamic_partition(partitions_def_name, partition_key)

    def _exists(self, kind: str, look: Callable[..., bool], *names: str) -> bool:
        """What has been found once is not looked for again."""
        if (kind, *names) not in self._found and look(*names):
            self._found.add((kind, *names))
        return (kind, *names) in self._found

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[db.Connection]:
        return self._connection(run_id or _INDEX)

    def index_connection(self) -> AbstractContextManager[db.Connection]:
        return self._connection(_INDEX)

    def dispose(self) -> None:
        super().dispose()
        with self._choosing:
            while self._engines:
                self._engines.popitem()[1].dispose()

    @contextmanager
    def _connection(self, shard: str) -> Iterator[db.Connection]:
        with self._choosing:
            self._engines[shard] = engine = self._engines.pop(shard, None) or self._opened(shard)
            if len(self._engines) > _MOST_OPEN:
                self._engines.pop(next(iter(self._engines))).dispose()
        with engine.begin() as connection:
            yield connection

    def _opened(self, shard: str) -> db.Engine:
        with super().run_connection(shard):  # Dagster creates the file and its tables.
            settle(Path(self.path_for_shard(shard)))
        address = db.URL.create("sqlite", database=self.path_for_shard(shard))
        engine = db.create_engine(address, connect_args={"timeout": _BUSY_SECONDS}, max_overflow=-1)
        # With a write-ahead log, this risks only the last events in a power cut, and never the file.
        db.event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous=NORMAL"))
        return engine


def with_event_log(config: Mapping[str, Any], home: Path) -> dict[str, Any]:
    """Dagster's settings with this event log, unless they name a storage of their own."""
    if {"storage", "event_log_storage"} & config.keys():
        return dict(config)
    folder = {"base_dir": str(home / "history" / "runs")}
    return {**config, "event_log_storage": {"module": __name__, "class": EventLog.__name__, "config": folder}}
