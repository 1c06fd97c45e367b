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

OUTPUTS = (INPUT_ACCOUNT,)
