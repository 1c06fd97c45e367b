"""The tables of trade between regions and of the interregional model."""

from makeuse.core.schemas.account_tables import CHECKS, FINDINGS, MAKE, USE
from makeuse.core.schemas.analysis_tables import CLOSED_REGIONS
from makeuse.core.schemas.declarations import COMMODITY, INDUSTRY, PURCHASER, Column, Table, number, text

# Stands where a region's name would, for what concerns all the regions of a year.
ALL_REGIONS = "(all regions)"
# The origin of what comes from outside the project's regions.
ABROAD = "(abroad)"

_COMMODITY = text("commodity", "The commodity.", COMMODITY)
_ORIGIN = text("origin", "The region that sold it.")

TRADE = Table(
    "trade",
    "What this region bought from each other region, at producers' prices.",
    (_COMMODITY, _ORIGIN, Column("value", "number", "The value in the tables' units.", minimum=0)),
    key=("commodity", "origin"),
)
FLOWS = Table(
    "interregional_trade",
    "What each region bought from each other region, reconciled with their imports and exports.",
    (
        _COMMODITY,
        _ORIGIN,
        number("value", "The reconciled flow, at producers' prices."),
        number("reported", "The flow in the `trade` extract; null if it is estimated."),
        Column("estimated", "boolean", "Whether the flow was estimated from regional totals."),
    ),
    TRADE.key,
)
SHARES = Table(
    "trade_shares",
    "Where each region's industries get a commodity: Poole's R and the import share, which sum to 1.",
    (
        _COMMODITY,
        text("origin", f"The region of supply, the buyer's own included, or `{ABROAD}`."),
        number("value", "The share."),
        Column("estimated", "boolean", "Whether the region's purchases from the others were estimated."),
    ),
    TRADE.key,
)
MULTIPLIERS = Table(
    "interregional_multipliers",
    "The effects of one unit that a region's industry delivers to final demand, in that region and in all.",
    (
        text("industry", "The industry that delivers.", INDUSTRY),
        text("indicator", "As in `multipliers`, but `imports` are those from abroad."),
        number("direct", "In the industry itself."),
        number("within_region", "Direct and indirect, in the industry's own region."),
        number("spill_over", "In the other regions."),
        number("total", "In all regions."),
    ),
    ("industry", "indicator"),
)
JOINT_MAKE = Table("joint_make", "Make, after the regions were balanced to the national table.", MAKE.columns, MAKE.key)
JOINT_USE = Table(
    "joint_use",
    "Use at producers' prices, after the regions were balanced to the national table.",
    USE.columns,
    USE.key,
)
JOINT_CHECKS = Table("interregional_checks", "The checks of the interregional model.", CHECKS.columns, CHECKS.key)
JOINT_FINDINGS = Table(
    "interregional_findings", "What to look at in trade and the joint balance.", FINDINGS.columns, FINDINGS.key
)

REFERENCE_OUTPUTS = Table(
    "reference_outputs",
    "A regionalised project's outputs. With them the reference is an estimate, which stands where nothing else speaks.",
    (text("industry", "The producer.", INDUSTRY), Column("value", "number", "Its gross output.", minimum=0)),
    key=("industry",),
)
REFERENCE_SATELLITES = Table(
    "reference_satellites",
    "Satellite accounts for the industries that `satellites` leaves out. Each row gives a value or a rate.",
    (
        text("account", "The account's name."),
        text("industry", "The industry, or a households category for their own part.", PURCHASER),
        Column("value", "number", "The quantity, whatever the industry's output.", optional=True),
        Column("intensity", "number", "The quantity for each unit of output, or of their spending.", optional=True),
    ),
    key=("account", "industry"),
)
SUPPLY_POOL = Table(
    "supply_pool",
    "What a regionalised project's trade is worked out from in each build, at producers' prices.",
    (
        _COMMODITY,
        Column(
            "retained",
            "number",
            "The share that the region buys from itself, of the lesser of its supply to the nation and its demand "
            "for the nation's output.",
            minimum=0,
            maximum=1,
        ),
        number("made", "The output that the reference's exports abroad go with."),
        number("used", "The region's own use that the reference's imports from abroad go with."),
        number("re_exported", "The imports from abroad that are exported again."),
    ),
    key=("commodity",),
)
SIZES = Table(
    "sizes",
    "A region's industries, for `makeuse regionalize`.",
    (
        text("industry", "An industry, a level's code, or `Total`."),
        Column("region", "text", "The region, where the file has several.", optional=True),
        Column("year", "number", "The year of the figures.", optional=True),
        *(
            Column(name, "number", f"The region's {name}, or `x`.", optional=True, suppressible=True, minimum=0)
            for name in ("output", "wages", "jobs")
        ),
        *(
            Column(f"national_{name}", "number", f"The nation's {name}, counted alike.", optional=True, minimum=0)
            for name in ("output", "wages", "jobs")
        ),
    ),
)
EXTRACTS = (TRADE, REFERENCE_OUTPUTS, REFERENCE_SATELLITES, SUPPLY_POOL)
# These belong to a year, and no one region's build holds them.
YEAR_TABLES = (FLOWS, SHARES, MULTIPLIERS, CLOSED_REGIONS, JOINT_MAKE, JOINT_USE, JOINT_CHECKS, JOINT_FINDINGS)
OUTPUTS = (TRADE, *YEAR_TABLES)
