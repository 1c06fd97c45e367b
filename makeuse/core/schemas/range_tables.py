"""The tables about cells that arrived suppressed."""

from makeuse.core.schemas.declarations import Table, number, text

CELL_RANGES = Table(
    "cell_ranges",
    "Each cell that arrived as `x`, with the least and the most that the totals and identities allow.",
    (
        text("table_name", "`make`, or `use` at purchasers' prices."),
        text("row", "The industry (make) or input (use)."),
        text("col", "The commodity (make) or purchaser (use)."),
        number("estimate", 'What `treatment = "estimate"` gives it, before balancing.'),
        number("lowest", "The lowest value in any table that fits; null if there is no limit."),
        number("highest", "The highest value in any table that fits; null if there is no limit."),
    ),
    ("table_name", "row", "col"),
)
MULTIPLIER_BOUNDS = Table(
    "multiplier_bounds",
    "Bounds on the open model's total multipliers, whatever the `x` cells hold. A bound need not be attainable.",
    (
        text("industry", "The industry that delivers one unit to final demand."),
        text("indicator", "`output`, `gdp` or `labour_income`."),
        number("estimate", 'The multiplier with `treatment = "estimate"`.'),
        number("lowest", "No table that fits gives less; null if no bound was found."),
        number("highest", "No table that fits gives more; null if no bound was found."),
    ),
    ("industry", "indicator"),
)

OUTPUTS = (CELL_RANGES, MULTIPLIER_BOUNDS)
