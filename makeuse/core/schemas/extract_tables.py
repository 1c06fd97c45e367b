"""The extracts from which a year's tables are compiled."""

from makeuse.core.return_terms import FLOWS
from makeuse.core.schemas.declarations import (
    COMMODITY,
    INDUSTRY,
    INPUT,
    MARGIN,
    PRIMARY_INPUT,
    PURCHASER,
    Column,
    Table,
    number,
    text,
)
from makeuse.core.schemas.project_tables import BLOCK

_GROUP = text("group", "The household income group.")
_MAKE_CELL = (text("industry", "The producer.", INDUSTRY), text("commodity", "What it makes.", COMMODITY))
_USE_CELL = (text("input", "What is bought.", INPUT), text("purchaser", "Who buys it.", PURCHASER))
_VALUE = Column("value", "number", "The value in the tables' units, or `x` when suppressed.", suppressible=True)
_ALTERABILITY = Column(
    "alterability", "number", "0 fixes the value, 1 is normal, more moves more readily.", optional=True, minimum=0
)
_MAKE_KEY, _USE_KEY = ("industry", "commodity"), ("input", "purchaser")

EXTRACTS = (
    Table(
        "manufactures",
        "Census returns, one row for each establishment, flow and item.",
        (
            Column("establishment", "text", "The reporting establishment.", repeats=True),
            Column(
                "enterprise",
                "text",
                "Its owner, by which returns are pooled for disclosure.",
                optional=True,
                repeats=True,
            ),
            Column("industry", "text", "The establishment's industry.", INDUSTRY, repeats=True),
            Column(
                "flow", "text", "`exports` is the part of shipments that left the region.", choices=FLOWS, repeats=True
            ),
            Column("item", "text", "An item of the concordance, or an input's code.", repeats=True),
            Column("value", "number", "The value in the tables' units. With a `frame`, blank if missing.", blank=True),
            Column(
                "weight",
                "number",
                "The sampling weight: how many establishments this one stands for. It may be written on only one of "
                "its rows, and is 1 if it is on none.",
                optional=True,
            ),
        ),
        key=("establishment", "industry", "flow", "item"),
    ),
    Table(
        "frame",
        "Every establishment of the surveyed industries, sampled or not. Returns are edited and weighted by it.",
        (
            text("establishment", "The establishment, as its return names it."),
            Column("enterprise", "text", "Its owner, for a return that names none.", optional=True),
            text("industry", "The industry that it was sampled in.", INDUSTRY),
            Column("stratum", "text", "Its stratum within the industry.", optional=True),
            Column(
                "size",
                "number",
                "A stand-in for its output, in any one unit: taxed revenue, or staff.",
                blank=True,
                minimum=0,
            ),
        ),
        key=("establishment",),
    ),
    Table(
        "famex",
        "Spending per family, from the family expenditure survey.",
        (
            _GROUP,
            text("item", "An item of the concordance, or an input's code."),
            number("average", "Spending per family, in plain currency."),
            Column("period", "text", "The time it covers.", optional=True, default="year", choices=("year", "week")),
        ),
        key=("group", "item"),
    ),
    Table(
        "households",
        "Families in each income group.",
        (
            _GROUP,
            Column("families", "number", "The number of families.", minimum=0),
            Column(
                "weekly_families",
                "number",
                "The number for weekly amounts, if they come from a survey with a count of its own.",
                optional=True,
                minimum=0,
            ),
        ),
        key=("group",),
    ),
    Table(
        "census_income",
        "Earners and their average income.",
        (
            text("source", "The kind of income.", PRIMARY_INPUT),
            text("industry", "The industry or final-demand category that pays it.", PURCHASER),
            text("earnings_class", "The earner's own income class."),
            _GROUP,
            Column("count", "number", "The number of earners.", minimum=0),
            number("average", "Income per earner, in plain currency."),
        ),
        key=("source", "industry", "earnings_class", "group"),
    ),
    Table("make", "Output known directly, at producers' prices.", (*_MAKE_CELL, _VALUE, _ALTERABILITY), _MAKE_KEY),
    Table("use", "Purchases known directly, at purchasers' prices.", (*_USE_CELL, _VALUE, _ALTERABILITY), _USE_KEY),
    Table("reference_make", "Another Make table, as a pattern.", (*_MAKE_CELL, _VALUE, _ALTERABILITY), _MAKE_KEY),
    Table("reference_use", "Another Use table, as a pattern.", (*_USE_CELL, _VALUE, _ALTERABILITY), _USE_KEY),
    Table(
        "margins",
        "Margins on purchases. Each row gives a value or a rate.",
        (
            text("commodity", "The commodity that bears the margin.", COMMODITY),
            Column("purchaser", "text", "Blank for every buyer without a row of its own.", PURCHASER, blank=True),
            text("margin", "Which margin.", MARGIN),
            Column("value", "number", "The margin in the tables' units.", optional=True),
            Column("rate", "number", "The margin as a share of the purchasers' value.", optional=True),
        ),
        key=("commodity", "purchaser", "margin"),
    ),
    Table(
        "margin_totals",
        "Totals of margins and taxes, such as the VAT collected. They are binding.",
        (
            text("margin", "Which margin.", MARGIN),
            Column("commodity", "text", "A commodity, a level's code, or blank for all.", optional=True),
            number("value", "The total in the tables' units."),
        ),
        key=("margin", "commodity"),
    ),
    Table(
        "outputs",
        "Gross outputs. They are binding.",
        (text("industry", "The producer.", INDUSTRY), _VALUE),
        key=("industry",),
    ),
    Table(
        "controls",
        "Totals that a block of cells must meet.",
        (
            *BLOCK,
            _VALUE,
            Column("alterability", "number", "0 is binding; more lets it give.", optional=True, default=0, minimum=0),
        ),
    ),
)
