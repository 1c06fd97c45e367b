"""The multipliers' intervals, and the cells most worth surveying, as text or CSV."""

import pandas as pd

from makeuse.core.csv_text import csv_text
from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.schemas.interval_tables import MULTIPLIER_INTERVALS
from makeuse.core.text_tables import short, text_table
from makeuse.models.national.stored_models import stored_models
from makeuse.models.uncertainty.error_causes import NO_KNOWN_ERROR
from makeuse.models.uncertainty.error_model import ErrorModel
from makeuse.models.uncertainty.impact_intervals import basis_of
from makeuse.models.uncertainty.survey_priorities import MOST_RANKED, survey_priorities
from makeuse.warehouse.builds import Build


def _intervals(build: Build, indicator: str) -> pd.DataFrame:
    rows = build.table(MULTIPLIER_INTERVALS.name)
    if rows.empty:
        why = build.table("findings", {"kind": "intervals_left_out"})["message"].tolist()
        raise RefusalError(*why or [f"{build.partition} was built without intervals. Run `makeuse build --force`."])
    if indicator not in (names := rows["indicator"].unique().tolist()):
        advice = suggestion(indicator, names) or f" Choose from {listed(names, 20)}."
        raise RefusalError(f"There is no indicator '{indicator}'.{advice}")
    return rows[rows["indicator"] == indicator]


def intervals_text(build: Build, indicator: str, most: int, as_csv: bool) -> str:
    """The widest intervals first."""
    rows, codes = _intervals(build, indicator), build.classifications
    rows = rows[~rows["industry"].isin(codes.dummies("industries"))]
    rows = rows.assign(title=rows["industry"].map(codes.titles("industries")), width=rows["high"] - rows["low"])
    rows = rows.sort_values("width", ascending=False, kind="stable")
    if as_csv:
        return csv_text(rows[["industry", "title", "indicator", "value", "low", "high", "basis"]])
    said = "\n".join(basis_of(build)["statement"])
    if (rows["basis"] == NO_KNOWN_ERROR).all():
        return f"{build.partition}: no known error reaches the {indicator} multipliers.\n\n{said}\n"
    body = [
        (row.industry, short(row.title), *(f"{value:,.3f}" for value in (row.value, row.low, row.high)))
        for row in rows.head(most).itertuples()
    ]
    return (
        f"{build.partition}: 90% intervals of the open model's {indicator} multipliers, widest first\n\n"
        f"{text_table(('industry', 'title', 'multiplier', 'low', 'high'), body)}\n\n{said}\n"
        "Other cells, and the totals, are taken as exact. `--cells` ranks the cells most worth surveying.\n"
    )


def priorities_text(build: Build, indicator: str, most: int, as_csv: bool) -> str:
    _intervals(build, indicator)
    if most > MOST_RANKED:
        raise RefusalError(f"At most {MOST_RANKED:,} cells can be ranked. Give a smaller --top.")
    rows = survey_priorities(ErrorModel.stored(build, stored_models(build)), most, indicator)
    codes, made = build.classifications, rows["table_name"] == "make"
    inputs, purchasers = codes.titles("commodities", "primary_inputs"), codes.titles("industries", "final_demand")
    rows.insert(2, "row_title", rows["row"].map(purchasers).where(made, rows["row"].map(inputs)))
    rows.insert(4, "col_title", rows["col"].map(inputs).where(made, rows["col"].map(purchasers)))
    rows.insert(0, "rank", rows.index + 1)
    if as_csv:
        return csv_text(rows)
    if rows.empty:
        return f"{build.partition}: no cell has a known error that reaches the {indicator} multipliers.\n"
    body = [
        (
            *(cell.rank, cell.table_name),
            *(short(f"{cell.row} {cell.row_title}", 30), short(f"{cell.col} {cell.col_title}", 30)),
            *(cell.cause, cell.value, cell.deviation, f"{cell.narrowed:.1%}"),
        )
        for cell in rows.itertuples()
    ]
    header = ("rank", "table", "row", "column", "cause", "value", "deviation", "narrowed")
    return (
        f"{build.partition}{build.settings.unit_note}: the cells most worth surveying, for the {indicator} multipliers"
        f"\n\n{text_table(header, body)}\n\n"
        "`narrowed` is how much of the intervals' width would go if this cell and those above it were known.\n"
    )
