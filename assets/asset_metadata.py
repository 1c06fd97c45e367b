"""What Dagster's UI shows of an asset: columns, counts and paths, and never a value."""

from collections.abc import Sequence
from typing import Any

import dagster as dg

from makeuse.core.outcome import Outcome
from makeuse.core.schemas.declarations import PARTITION_COLUMNS, Table
from makeuse.warehouse.layout import REPORT, Layout
from makeuse.warehouse.staging import Run


def column_schemas(tables: Sequence[Table]) -> dict[str, dg.TableSchema]:
    """The first table's columns are the asset's own in the UI; the others stand in its metadata."""
    return {
        f"columns of {table.name}" if position else "dagster/column_schema": dg.TableSchema(
            [dg.TableColumn(c.name, c.type, c.description) for c in (*PARTITION_COLUMNS, *table.columns)]
        )
        for position, table in enumerate(tables)
    }


def row_counts(outcome: Outcome[Any], declared: Sequence[Table]) -> dict[str, Any]:
    counts = {f"rows of {name}": len(table) for name, table in outcome.tables.items()}
    if declared and declared[0].name in outcome.tables:
        counts["dagster/partition_row_count"] = len(outcome.tables[declared[0].name])
    return counts | {"findings": len(outcome.findings)}


def locations(stage: str, run: Run) -> dict[str, Any]:
    """Where the stages that publish put their files."""
    layout = Layout(run.root)
    current = run.partition.under(layout.current)
    of_build = {"report": current / REPORT, "parquet": current, "duckdb": layout.database}
    of_year = {"parquet": layout.year(run.partition.year), "duckdb": layout.database}
    paths = {"report": of_build, "warehouse": of_build, "interregional_warehouse": of_year}.get(stage, {})
    return {name: dg.MetadataValue.path(path) for name, path in paths.items()}
