"""The table in which users write expectations of their own."""

from makeuse.core.schemas.declarations import Column, Table, text

# Each word of the `expect` column, and the expectation that Great Expectations runs for it.
EXPECT = {
    "between": "expect_column_values_to_be_between",
    "sum": "expect_column_sum_to_be_between",
    "mean": "expect_column_mean_to_be_between",
    "smallest": "expect_column_min_to_be_between",
    "largest": "expect_column_max_to_be_between",
    "rows": "expect_table_row_count_to_be_between",
    "not_blank": "expect_column_values_to_not_be_null",
    "one_of": "expect_column_values_to_be_in_set",
    "unique": "expect_column_values_to_be_unique",
}

EXPECTATIONS = Table(
    "expectations",
    "What you expect of the extracts and of the tables that a build writes. Each row is tested before publication.",
    (
        text("table", "An output table such as `use`, an extract such as `extracts/use`, or `gdp`."),
        Column("column", "text", "The column to test; blank for `value`.", blank=True),
        Column("where", "text", "Which rows, such as `input = 04; purchaser = PE | X`; blank for all.", blank=True),
        # Not `choices`, as the reader would take a row that says `total` here for a printed total, and drop it.
        text("expect", f"One of {', '.join(f'`{word}`' for word in EXPECT)}."),
        Column("min", "number", "The lower bound; blank for none.", blank=True),
        Column("max", "number", "The upper bound; blank for none.", blank=True),
        Column("values", "text", "What `one_of` allows, such as `01 | 02`.", optional=True),
        Column(
            "severity",
            "text",
            "Whether a failure stops the build.",
            blank=True,
            default="blocking",
            choices=("blocking", "warning"),
        ),
        Column("region", "text", "The region that it concerns; blank for all.", optional=True),
        Column(
            "year", "integer", "The year that it concerns; blank for all.", optional=True, minimum=1000, maximum=9999
        ),
        text("reason", "Why you expect it. It is shown when it fails."),
    ),
)
