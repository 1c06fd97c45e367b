"""The tables of series of years."""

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

EXTRACTS: tuple[Table, ...] = ()
OUTPUTS = (JUMPS,)
