"""The tables of series of years."""

from makeuse.core.schemas.account_tables import CELL, CELL_KEY, MAKE_CELL, USE_CELL
from makeuse.core.schemas.declarations import Column, Table, number, text

JUMPS = Table(
    "jumps",
    "Ratios that moved sharply since the year before.",
    (
        text("ratio", "`input_coefficient`, `market_share`, `margin_rate` or `import_share`."),
        text("code", "The input or commodity."),
        text("detail", "The industry or margin; empty for an import share."),
        Column("previous_year", "integer", "The year that it is compared with."),
        number("before", "The ratio then."),
        number("after", "The ratio now."),
        number("amount", "The change times this year's denominator, in the tables' units."),
    ),
    ("ratio", "code", "detail"),
)

SUPERSEDED = Table(
    "superseded",
    "A benchmark year's `superseded_make` and `superseded_use`, kept for the years that it revises.",
    (*CELL, number("value", "The old estimate; null when suppressed.")),
    CELL_KEY,
)
REVISED_CELLS = Table(
    "revised_cells",
    "The cells of a year's own tables that the benchmarks revised.",
    (*CELL, number("given", "The figure in the extract."), number("revised", "The first estimate made from it.")),
    CELL_KEY,
)
SERIES_REVISIONS = Table(
    "series_revisions",
    "How a benchmark, or a year between two, differs from its last version with other figures.",
    (
        text("measure", "`gdp`, `value_added`, `intermediate_use`, or `cell` for the 20 cells of it that moved most."),
        text("code", "The industry of value added, or a cell's commodity; otherwise empty."),
        text("purchaser", "A cell's industry; otherwise empty."),
        Column("from_version", "integer", "The version that it is compared with."),
        number("before", "The figure in that version."),
        number("after", "The figure now."),
        number("moved", "The size of the revision. For intermediate use, the sum of that over its cells."),
    ),
    ("measure", "code", "purchaser"),
)

_OLD_VALUE = Column("value", "number", "The value in the tables' units, or `x` when suppressed.", suppressible=True)
EXTRACTS = (
    Table(
        "superseded_make",
        "The year's whole Make table as it was estimated before the new benchmark.",
        (*MAKE_CELL, _OLD_VALUE),
        ("industry", "commodity"),
    ),
    Table(
        "superseded_use",
        "The year's whole Use table as it was estimated before the new benchmark, at purchasers' prices.",
        (*USE_CELL, _OLD_VALUE),
        ("input", "purchaser"),
    ),
)
OUTPUTS = (JUMPS, SUPERSEDED, REVISED_CELLS, SERIES_REVISIONS)
