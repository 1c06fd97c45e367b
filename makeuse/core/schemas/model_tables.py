"""The tables of the national models."""

from makeuse.core.schemas.declarations import (
    COMMODITY,
    FINAL_DEMAND,
    INDUSTRY,
    INPUT,
    PRIMARY_INPUT,
    PURCHASER,
    Column,
    Table,
    number,
    text,
)

MODELS = ("open", "closed", "closed_by_group")
LEAKAGE_NAMES = ("household_supply", "imports", "government_sales", "inventory_withdrawals", "other_supply")
BUYERS = ("industries", "households", "other", "exports", "re_exports")
EVENTS = ("demand", "shop_sales", "contribution", "closure")
TIMINGS = ("once", "yearly")

_VALUE = number("value", "The value in the tables' units.")
_INDUSTRY = text("industry", "The industry.", INDUSTRY)
_COMMODITY = text("commodity", "The commodity.", COMMODITY)
_INPUT = text("input", "The commodity or primary input.", INPUT)
_PURCHASER = text("purchaser", "Who buys it.", PURCHASER)
_CATEGORY = text("category", "The final-demand category.", FINAL_DEMAND)
_GROUP = text("group", "The household income group.")
_MODEL = text("model", "`open`, `closed` or `closed_by_group`.")
_CLOSED = text("model", "`closed` or `closed_by_group`.")
_LEAKAGE = text("leakage", f"One of {', '.join(f'`{name}`' for name in LEAKAGE_NAMES)}.")
_INDICATOR = text(
    "indicator",
    "`output`, `gdp` (at factor cost), `gdp_basic_prices`, `gdp_market_prices`, `labour_income`, `capital_income`, "
    "`taxes`, `subsidies`, `imports`, `other_leakages`, or a satellite account.",
)
_EFFECT = text("effect", "`direct`, `indirect`, `induced` (closed models only) or `total`.")
_TAX = (
    text("input", "The tax or subsidy.", PRIMARY_INPUT),
    text("effect", "`direct` (on the purchase), `indirect` (paid by producers) or `duties` (on imports)."),
)


def _keyed(name: str, description: str, *columns: Column) -> Table:
    """A table whose text columns are its key."""
    return Table(name, description, columns, tuple(column.name for column in columns if column.type == "text"))


SATELLITES = _keyed(
    "satellites",
    "Quantities that go with output: jobs, capital stock, energy, emissions.",
    text("account", "The account's name."),
    text("industry", "The industry, or a households category of final demand for their own part.", PURCHASER),
    number("value", "The quantity, in the account's own unit."),
)
OTHER_INCOME = _keyed(
    "other_income",
    "Household income besides earnings, for the closed models.",
    text("source", "Its name, such as `pensions`."),
    Column("group", "text", "The household income group; blank for all households together.", optional=True),
    Column(
        "kind",
        "text",
        "A `transfer` does not move with output. `investment` income is paid out of surplus and moves with it. "
        "A `total` is all household income; what the other sources leave of it counts as a transfer.",
        optional=True,
        default="transfer",
        choices=("transfer", "investment", "total"),
    ),
    _VALUE,
)
SPENDING_PROXIES = _keyed(
    "spending_proxies",
    "Stand-ins for what `famex` lacks: the input is split among income groups as its proxies together are.",
    text("input", "What the survey lacks.", INPUT),
    text("proxy", "An input that the survey has.", INPUT),
)
EXTRACTS = (SATELLITES, OTHER_INCOME, SPENDING_PROXIES)

# Files given to a command, which belong to no project.
SHOCK = Table(
    "shock",
    "A change in the economy. Each row names a commodity, an industry, a new plant, an earnings class or a group.",
    (
        Column("commodity", "text", "What is bought: a commodity or a primary input.", INPUT, optional=True),
        Column(
            "value",
            "number",
            "The change, in the tables' units unless the cell (`$50m`), its heading or `unit` gives another.",
            optional=True,
        ),
        Column(
            "purchaser",
            "text",
            "Who buys it, which decides the leakages and margins; blank for domestic final demand at large.",
            PURCHASER,
            optional=True,
        ),
        Column("industry", "text", "An industry that delivers this much more output.", INDUSTRY, optional=True),
        Column("earnings_class", "text", "Earners who are paid this much more.", optional=True),
        Column("group", "text", "A household income group that receives this transfer.", optional=True),
        Column("unit", "text", "The row's unit, such as `dollars`, `$ millions`, `jobs` or `%`.", optional=True),
        Column("year", "text", "The year whose prices the row's money is in.", optional=True),
        Column("prices", "text", "`producers` or `purchasers`, in place of the command's choice.", optional=True),
        Column("jobs", "number", "The industry's or plant's own jobs.", optional=True),
        Column("payroll", "number", "Its own wages and benefits, in the same unit as `value`.", optional=True),
        Column("event", "text", "What the row is; blank for `demand`.", optional=True, choices=EVENTS),
        Column("margin", "number", "The share of shop sales that the shop keeps.", optional=True, minimum=0, maximum=1),
        Column("plant", "text", "A new plant. Its rows with a commodity are its costs.", optional=True),
        Column("phase", "text", "A part that is reported by itself, such as `construction`.", optional=True),
        Column("timing", "text", "Whether the phase happens once or every year.", optional=True, choices=TIMINGS),
        Column("region", "text", "Where the row happens; blank for the region that is opened.", optional=True),
    ),
)
GENERAL_PRICES = Table(
    "price_index",
    "A general price index, such as the GDP deflator, for years in which the project has no prices.",
    (Column("year", "integer", "The year."), Column("index", "number", "The index, on any base.", minimum=1e-9)),
    ("year",),
)
FIRST_ROUND = _keyed(
    "first_round",
    "Leakage shares that replace the model's own in the first round of a shock.",
    _COMMODITY,
    Column("leakage", "text", "Which share.", choices=LEAKAGE_NAMES),
    Column(
        "buyer",
        "text",
        "Blank for the shock's own purchases. `industries` reaches the inputs of those who supply them.",
        optional=True,
        choices=BUYERS,
    ),
    Column("value", "number", "The share of the purchase.", minimum=0, maximum=1),
)
COST_CHANGES = _keyed(
    "cost_changes",
    "Changes in costs, for the price model.",
    text(
        "input", "A primary input; a commodity, for its import price before duty; or `imports`, for every such price."
    ),
    Column("purchaser", "text", "The only payer of a primary input that changes.", PURCHASER, optional=True),
    Column("percent", "number", "The change in its price or rate, in per cent: 5 or -2.5.", minimum=-100),
)

MARKET_SHARES = _keyed(
    "market_shares",
    "Each industry's share of a commodity's output (D), adjusted for any scrap.",
    _INDUSTRY,
    _COMMODITY,
    number("value", "The share."),
)
INPUT_COEFFICIENTS = _keyed(
    "input_coefficients",
    "Inputs per unit of output (B and H), imported or not.",
    _INPUT,
    _INDUSTRY,
    number("value", "The coefficient."),
)
LEAKAGES = _keyed(
    "leakages",
    "The shares of an industry's purchase that current domestic output does not meet. They add up. Where imports "
    "are known by buyer, they are the mean of all industries.",
    _COMMODITY,
    _LEAKAGE,
    number("value", "The share."),
)
LEAKAGES_BY_BUYER = _keyed(
    "leakages_by_buyer",
    "The mean leakage shares of each kind of buyer.",
    _COMMODITY,
    text("buyer", "`industries`, `households`, `other` (domestic final demand), `exports` or `re_exports`."),
    _LEAKAGE,
    number("value", "The share."),
)
INVERSE = _keyed(
    "inverse",
    "The open model's industry-by-industry total requirements.",
    _INDUSTRY,
    text("driver", "The industry that delivers one unit to final demand.", INDUSTRY),
    number("value", "The output required."),
)
IMPACT = _keyed(
    "impact",
    "The inverse times the market shares.",
    _INDUSTRY,
    text("commodity", "The commodity of which domestic industries deliver one unit.", COMMODITY),
    number("value", "The output required."),
)
MULTIPLIERS = _keyed(
    "multipliers",
    "The effects on the whole economy of an industry's deliveries to final demand.",
    *(_INDUSTRY, _MODEL, _INDICATOR, _EFFECT),
    number("value", "The effect of one unit; for a satellite account, of one million in currency."),
)
MULTIPLIER_RATIOS = _keyed(
    "multiplier_ratios",
    "Total over direct effects: Type I in the open model, Type II in the closed ones.",
    *(_INDUSTRY, _MODEL, _INDICATOR),
    number("value", "The ratio. There is none where the direct effect is zero."),
)
LEVEL_MULTIPLIERS = _keyed(
    "level_multipliers",
    "Multipliers at each aggregation level.",
    text("level", "The level's name."),
    text("industry", "The industry's code at that level."),
    *(_MODEL, _INDICATOR, _EFFECT),
    number("value", "The detailed multipliers, weighted by output."),
    number("aggregated_first", "The multiplier of the aggregated tables; open model only."),
    number("difference", "`aggregated_first` less `value`."),
)
HOUSEHOLD_SPENDING = _keyed(
    "household_spending", "Each income group's spending, at purchasers' prices.", _GROUP, _INPUT, _VALUE
)
HOUSEHOLD_SPENDING_DETAIL = _keyed(
    "household_spending_detail", "The same by final-demand category.", _GROUP, _INPUT, _PURCHASER, _VALUE
)
HOUSEHOLD_INCOME = _keyed(
    "household_income",
    "Each income group's income, from the sources that an extract splits by group.",
    _GROUP,
    text("source", "A primary input, or a source of `other_income`."),
    _VALUE,
)
HOUSEHOLD_EARNINGS = _keyed(
    "household_earnings",
    "Census income, prorated to each cell of the Use table.",
    text("source", "The kind of income.", PRIMARY_INPUT),
    text("purchaser", "Who pays it.", PURCHASER),
    text("earnings_class", "The earner's own income class."),
    _GROUP,
    _VALUE,
)
HOUSEHOLD_BUDGETS = _keyed(
    "household_budgets",
    "The household sectors of the closed models.",
    *(_CLOSED, _GROUP),
    number("income", "All income, transfers included."),
    number("spending", "Spending at purchasers' prices."),
    number("savings", "What is left, direct taxes included. It may be negative."),
)
INCOME_MULTIPLIERS = _keyed(
    "income_multipliers",
    "Miyazawa's group-to-group income multipliers.",
    *(_CLOSED, _GROUP),
    text("driver", "The group that receives one more unit of income."),
    number("value", "The income of `group` that results, that unit included."),
)
EXTENDED_MAKE = _keyed(
    "extended_make",
    "The Make table with households as industries that supply each kind of income.",
    _CLOSED,
    text("industry", "An industry, or `(households) <group>`."),
    text("commodity", "A commodity, or `(income) <source> / <earnings class>`."),
    _VALUE,
)
EXTENDED_USE = _keyed(
    "extended_use",
    "The Use table at producers' prices that goes with `extended_make`.",
    _CLOSED,
    text("input", "An input, a kind of income, or `(savings)`."),
    text("purchaser", "A purchaser, a household sector, or `(transfers)`."),
    _VALUE,
)
EMBODIED_TAXES = _keyed(
    "embodied_taxes", "The taxes, subsidies and duties in each category's purchases.", _CATEGORY, *_TAX, _VALUE
)
NET_PRICES = _keyed(
    "net_prices",
    "Each category's price net of all the taxes, subsidies and duties in it.",
    _CATEGORY,
    number("spending", "Its purchases at market prices."),
    number("net_taxes", "The taxes and duties in them, less subsidies."),
    number("value", "The net price index, with the market price as 100."),
)
TAX_INCIDENCE = _keyed(
    "tax_incidence",
    "The taxes, subsidies and duties in each income group's spending.",
    *(_GROUP, *_TAX, _VALUE),
    number("share_of_spending", "The value as a share of the group's spending."),
    number("share_of_income", "The value as a share of the group's income; null where that is unknown."),
)
_BUYER = text("purchaser", "Who buys it; `(fixed)` is net demand that the model holds at its base-year amount.")
REGIONAL_FLOWS = _keyed(
    "regional_flows", "Purchases of the region's own current output, at producers' prices.", _COMMODITY, _BUYER, _VALUE
)
INDUSTRY_FLOWS = _keyed(
    "industry_flows",
    "The region's own flows by selling industry: its industry-by-industry table.",
    _INDUSTRY,
    _BUYER,
    _VALUE,
)

COEFFICIENT_TABLES = (MARKET_SHARES, INPUT_COEFFICIENTS, LEAKAGES, LEAKAGES_BY_BUYER, INVERSE, IMPACT)
MULTIPLIER_TABLES = (
    *(MULTIPLIERS, MULTIPLIER_RATIOS, LEVEL_MULTIPLIERS, SATELLITES),
    *(HOUSEHOLD_SPENDING, HOUSEHOLD_SPENDING_DETAIL, HOUSEHOLD_INCOME, HOUSEHOLD_EARNINGS, OTHER_INCOME),
    *(HOUSEHOLD_BUDGETS, INCOME_MULTIPLIERS, EXTENDED_MAKE, EXTENDED_USE),
)
DERIVED_TABLES = (REGIONAL_FLOWS, INDUSTRY_FLOWS, EMBODIED_TAXES, NET_PRICES, TAX_INCIDENCE)
OUTPUTS = (*COEFFICIENT_TABLES, *MULTIPLIER_TABLES, *DERIVED_TABLES)
