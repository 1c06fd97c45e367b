"""The tables of commuters, households' own emissions, linkages and the closed interregional model."""

from makeuse.core.schemas.declarations import COMMODITY, FINAL_DEMAND, INDUSTRY, PURCHASER, Column, Table, number, text

_ACCOUNT = text("account", "The satellite account.")

COMMUTERS = Table(
    "commuters",
    "The share of wages that is paid to people who live outside the region, and so is not spent in it.",
    (
        Column(
            "industry",
            "text",
            "The employer: an industry or a final-demand category. Blank for all that have no row of their own.",
            PURCHASER,
            optional=True,
        ),
        Column("home", "text", "The region where they live, for the interregional model.", optional=True),
        Column("share", "number", "Their share of the employer's labour income: 0.2 or 20%.", minimum=0, maximum=1),
    ),
    ("industry", "home"),
)
HOUSEHOLD_FUELS = Table(
    "household_fuels",
    "The purchases that cause households' own part of a satellite account, such as petrol for their emissions.",
    (
        _ACCOUNT,
        text("commodity", "What households buy.", COMMODITY),
        Column(
            "share",
            "number",
            "Its share of their own part; an account's shares sum to 1. If all are blank, they follow spending.",
            optional=True,
            minimum=0,
            maximum=1,
        ),
    ),
    ("account", "commodity"),
)
EXTRACTS = (COMMUTERS, HOUSEHOLD_FUELS)

LINKAGES = Table(
    "linkages",
    "How much each industry draws on domestic suppliers (backward), and feeds domestic buyers (forward).",
    (
        text("industry", "The industry.", INDUSTRY),
        text("title", "Its title."),
        number("direct_backward", "Its domestic inputs per unit of output."),
        number("backward", "Its column sum of the Leontief inverse, which is its Type I output multiplier."),
        number("backward_index", "`backward` over the mean of all industries: Rasmussen's power of dispersion."),
        number("direct_forward", "The share of its output that domestic industries buy."),
        number("forward", "Its row sum of the Ghosh inverse."),
        number("forward_index", "`forward` over the mean of all industries."),
        text("role", "`key` if both indexes are above 1, `backward` or `forward` if only that one is, else `weak`."),
    ),
    ("industry",),
)
FOOTPRINTS = Table(
    "footprints",
    "Each satellite account by the final demand that causes it. An account's rows add up to its total.",
    (
        _ACCOUNT,
        text("category", "The category; `(fixed)` is what no final demand calls for.", FINAL_DEMAND),
        text("effect", "`own` (households themselves), `direct` (their suppliers) or `indirect` (further upstream)."),
        number("value", "The quantity, in the account's own unit."),
    ),
    ("account", "category", "effect"),
)
CLOSED_REGIONS = Table(
    "interregional_closed_multipliers",
    "Type II multipliers over all regions: `interregional_multipliers` with what each region's households spend.",
    (
        text("industry", "The industry that delivers.", INDUSTRY),
        text("indicator", "As in `interregional_multipliers`."),
        number("induced_within_region", "The induced effect in the industry's own region."),
        number("induced_spill_over", "The induced effect in the other regions."),
        number("within_region", "Direct, indirect and induced, in the industry's own region."),
        number("spill_over", "Indirect and induced, in the other regions."),
        number("total", "In all regions."),
    ),
    ("industry", "indicator"),
)

ANALYSES = (LINKAGES, FOOTPRINTS)
OUTPUTS = (*EXTRACTS, *ANALYSES)
