"""The tables of trade between regions and of the interregional model."""

from makeuse.core.schemas.account_tables import CHECKS, FINDINGS, MAKE, USE
from makeuse.core.schemas.analysis_tables import CLOSED_REGIONS
from makeuse.core.schemas.declarations import COMMODITY, INDUSTRY, Column, Table, number, text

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

EXTRACTS = (TRADE,)
# These belong to a year, and no one region's build holds them.
YEAR_TABLES = (FLOWS, SHARES, MULTIPLIERS, CLOSED_REGIONS, JOINT_MAKE, JOINT_USE, JOINT_CHECKS, JOINT_FINDINGS)
OUTPUTS = (TRADE, *YEAR_TABLES)
