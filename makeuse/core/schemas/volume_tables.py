"""The tables of constant prices."""

from makeuse.core.schemas.account_tables import MAKE, MARGINS, USE
from makeuse.core.schemas.declarations import COMMODITY, INDUSTRY, INPUT, MARGIN, PURCHASER, Column, Table, number, text

PRICES = Table(
    "prices",
    "Indexes of producers' prices. Each may be on any base, so long as it keeps that base from year to year.",
    (
        text("commodity", "The commodity, or a primary input such as wages.", INPUT),
        Column("flow", "text", "What the index prices.", choices=("domestic", "imports", "exports")),
        Column("index", "number", "The index, above zero.", minimum=0),
        Column("purchaser", "text", "One market that pays a price of its own.", PURCHASER, optional=True),
    ),
    key=("commodity", "flow", "purchaser"),
)

# These names end in `prices`, by which a build knows that it reads the year before.
_GIVEN = Column("value", "number", "The value at the previous year's prices, or `x` if not known.", suppressible=True)
GIVEN_CELLS = {
    "make": Table(
        "make_previous_prices",
        "Output known at the previous year's prices. It is taken as given.",
        (text("industry", "The producer.", INDUSTRY), text("commodity", "What it makes.", COMMODITY), _GIVEN),
        ("industry", "commodity"),
    ),
    "use": Table(
        "use_previous_prices",
        "Purchases known at the previous year's purchasers' prices. They are taken as given.",
        (text("input", "What is bought.", INPUT), text("purchaser", "Who buys it.", PURCHASER), _GIVEN),
        ("input", "purchaser"),
    ),
}
GIVEN_MARGINS = Table(
    "margins_previous_prices",
    "Margins and taxes on products known at the previous year's prices, by purchase or in total.",
    (
        Column("commodity", "text", "The commodity that bears it, a level's code, or blank for all.", blank=True),
        Column("purchaser", "text", "The buyer, a level's code, or blank for the total of all.", optional=True),
        text("margin", "Which margin.", MARGIN),
        _GIVEN,
    ),
    ("commodity", "purchaser", "margin"),
)
GIVEN_CONTROLS = Table(
    "controls_previous_prices",
    "Totals known at the previous year's prices. They are binding.",
    (
        Column(
            "table",
            "text",
            "What is summed; `use` is at purchasers' prices.",
            choices=("make", "use", "value_added", "gdp"),
        ),
        Column("row", "text", "An industry (make) or input (use), a level's code, or blank for all.", blank=True),
        Column(
            "column",
            "text",
            "A commodity (make), purchaser (use) or industry (value_added), a level's code, or blank for all.",
            blank=True,
        ),
        _GIVEN,
    ),
    ("table", "row", "column"),
)
GIVEN_TABLES = (*GIVEN_CELLS.values(), GIVEN_MARGINS, GIVEN_CONTROLS)

PRICE_INDEXES = Table(
    "price_indexes",
    "The `prices` extract as this build read it. Later years use it once this year's extracts are gone.",
    PRICES.columns,
    PRICES.key,
)
MAKE_CONSTANT = Table("make_constant", "Output at constant prices.", MAKE.columns, MAKE.key)
USE_CONSTANT = Table(
    "use_constant",
    "Purchases at constant producers' prices. Incomes share what double deflation leaves; only their sum is a volume.",
    USE.columns,
    USE.key,
)
USE_PURCHASERS_CONSTANT = Table(
    "use_purchasers_constant", "Purchases at constant purchasers' prices.", USE.columns, USE.key
)
MARGINS_CONSTANT = Table("margins_constant", "Margins and taxes at constant prices.", MARGINS.columns, MARGINS.key)
DEFLATORS = Table(
    "deflators",
    "The price index that each commodity's flows came to, at producers' prices.",
    (
        text("commodity", "The commodity."),
        text("flow", "`output`, `imports`, `exports` or `domestic_use`."),
        number("price_index", "Current over constant prices, times 100."),
    ),
    ("commodity", "flow"),
)

_SERIES = (
    text(
        "measure",
        "`output`, `intermediate` or `value_added` (at basic prices) by industry; `final_demand` by category; or "
        "`gdp`, which is value added plus `net_product_taxes` plus `direct_incomes`, which final demand pays.",
    ),
    text("code", "The industry or category; empty for the total."),
)
VOLUMES = Table(
    "volumes",
    "GDP and its parts at current and constant prices. Purchases are at purchasers' prices.",
    (
        *_SERIES,
        Column("price_year", "integer", "The year whose prices `constant` is in."),
        number("current", "The value at current prices."),
        number("constant", "The value at the prices of `price_year`."),
        number("price_index", "The implicit price index: current over constant, times 100."),
        number("growth", "The change in volume since the year before, as a share; null where it has no meaning."),
    ),
    ("measure", "code"),
)
CHAINED_VOLUMES = Table(
    "chained_volumes",
    "Laspeyres volumes chained from year to year. Their parts do not add up to their totals.",
    (
        *_SERIES,
        Column("reference_year", "integer", "The year whose money the chain is in."),
        number("value", "The chained volume."),
        number("price_index", "The chained Paasche price index; 100 in the reference year."),
        number("non_additivity", "For a total, its value less the sum of its parts; otherwise null."),
    ),
    ("measure", "code"),
)
FISHER_VOLUMES = Table(
    "fisher_volumes",
    "Fisher volumes chained from year to year. Their parts do not add up to their totals.",
    (
        *CHAINED_VOLUMES.columns[:4],
        number("price_index", "The chained Fisher price index; 100 in the reference year."),
        CHAINED_VOLUMES.columns[-1],
        number("growth", "The change in volume since the year before, as a share; null where it has no meaning."),
    ),
    CHAINED_VOLUMES.key,
)
CONSTANT_TABLES = (
    *(USE_CONSTANT, MAKE_CONSTANT, USE_PURCHASERS_CONSTANT, MARGINS_CONSTANT),
    *(DEFLATORS, VOLUMES, CHAINED_VOLUMES, FISHER_VOLUMES),
)
EXTRACTS = (PRICES, *GIVEN_TABLES)
OUTPUTS = (*CONSTANT_TABLES, PRICE_INDEXES)
