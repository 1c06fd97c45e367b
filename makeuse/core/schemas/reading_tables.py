"""What a build records about the reading of its input files."""

from makeuse.core.schemas.declarations import Column, Table, number, text

INPUT_ACCOUNT = Table(
    "input_account",
    "Each input file, with its sheets, columns, rows and marked cells: used, or not used and why. Never public.",
    (
        text("file", "Its path within the project."),
        text("table_name", "The table that the file was read as; blank if it was not read."),
        text("sheet", "The sheet, in a workbook."),
        text("part", "`file`, `sheet`, `column`, `rows` or `cells`."),
        text("name", "Which one: a name, a heading, lines or cell addresses."),
        Column("used", "boolean", "Whether the build used it."),
        Column("warning", "boolean", "Whether there is a warning about it."),
        text("reason", "Why it was not used, or how it was."),
        Column("size", "integer", "How many rows or cells it has; 1 for a file or a column."),
        number("amount", "The sum of the money in those rows, in the tables' units; null where there is none."),
    ),
)

REPORTED_TOTALS = Table(
    "reported_totals",
    "Confidential. Each item of each described business survey, summed as it was reported: in the files' own units, "
    "without edits or weights.",
    (
        text("survey", "The survey."),
        text("files", "The table under `[files]` that has the item; blank for a remainder."),
        text("heading", "The column that has its figures."),
        text("flow", "Its flow, if it has one."),
        text("item", "The item."),
        text("role", "`used`, `remainder`, `subtotal`, `part`, `only checked` or `ignored`. The first two are added."),
        number("reported", "Its sum over the returns that count."),
        Column("figures", "integer", "How many of its figures there are not zero."),
        Column("missing", "integer", "How many are missing."),
        number("superseded", "Its sum over the returns that a later one replaced."),
        number("filtered_out", "Its sum over the rows of other years, regions, industries or surveys."),
        number("printed", "Its sum over the rows of totals."),
        number("in_column", "The sum of the whole column as it was read, with any other items that it holds."),
        number("to_tables", "What turns its figures into the tables' units."),
    ),
)

OUTPUTS = (INPUT_ACCOUNT, REPORTED_TOTALS)
