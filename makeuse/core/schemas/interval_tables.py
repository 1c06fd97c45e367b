"""The tables that say how sure the multipliers are."""

from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.core.schemas.declarations import Column, Table, number, text

MULTIPLIER_INTERVALS = Table(
    "multiplier_intervals",
    "A 90% interval of each open total multiplier, from the errors that are known of the cells.",
    (
        text("industry", "The industry that delivers one unit to final demand."),
        text("indicator", "As in `multipliers`."),
        number("low", "The lower end."),
        number("high", "The upper end."),
        number("value", "The multiplier."),
        text("basis", "The causes of error that are counted, or `no known error`, which does not mean exact."),
    ),
    ("industry", "indicator"),
)
CELL_ERRORS = Table(
    "cell_errors",
    "Each cell that has a known error, before the totals narrow it. Other cells are taken as they were reported.",
    (
        text("table_name", "`make`, or `use` at producers' prices."),
        text("row", "The industry (make) or input (use)."),
        text("col", "The commodity (make) or purchaser (use)."),
        text("cause", "`age`, `sampling`, `hidden`, `balancing`, `regional_pattern`, `regional_trade` or `residual`."),
        number("value", "The cell; for a hidden one, its estimate."),
        number("deviation", "Its standard deviation; null for a residual, which takes up the errors of its line."),
        number("age", "Years since the cell was last reported; between benchmarks, the equivalent."),
    ),
    CELL_KEY,
)
HELD_TOTALS = Table(
    "held_totals",
    "The outputs and firm controls that the intervals take as exact.",
    (
        text("table_name", "`make` or `use`."),
        text("row", "A code, a level's code, or blank for all."),
        text("col", "The same."),
    ),
    CELL_KEY,
)
INTERVAL_BASIS = Table(
    "interval_basis",
    "What the intervals rest on: the causes of error that are counted, and the project's back-tests.",
    (
        text("subject", "A cause as in `cell_errors`, or `backtest`."),
        Column("count", "integer", "The cells with that cause, or the back-tests so far."),
        number("value", "For `age`, the cells' mean age; for `backtest`, the mean drift that they found; else null."),
        text("statement", "What was counted or assumed, in words."),
    ),
    ("subject",),
)

OUTPUTS = (MULTIPLIER_INTERVALS, CELL_ERRORS, HELD_TOTALS, INTERVAL_BASIS)
