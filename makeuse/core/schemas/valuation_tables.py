"""The tables of valuation: VAT, supply from basic to purchasers' prices, and value added."""

from makeuse.core.schemas.account_tables import USE
from makeuse.core.schemas.declarations import COMMODITY, INDUSTRY, MARGIN, PURCHASER, Column, Table, number, text

VAT_RATES = Table(
    "vat_rates",
    "The legal rates of VAT. The row that names a purchase most narrowly applies.",
    (
        Column("commodity", "text", "A commodity, a level's code, or blank for all others.", blank=True),
        Column("rate", "number", "The rate on the price before VAT: 0.21 for 21%, and 0 if exempt.", minimum=0),
        Column("purchaser", "text", "A buyer, or a level's code, with a rate of its own.", optional=True),
        Column("margin", "text", "Which margin, if several are of kind `vat`.", MARGIN, optional=True),
    ),
    key=("commodity", "purchaser", "margin"),
)
VAT_DEDUCTIONS = Table(
    "vat_deductions",
    "Who may deduct VAT. Without a row, industries, investment and exports deduct all of it, and other buyers none.",
    (
        Column("purchaser", "text", "A buyer, a level's code, or blank for all other industries.", blank=True),
        Column("deductible", "number", "The share that it gets back: 0 if it is exempt.", minimum=0, maximum=1),
        Column("commodity", "text", "A commodity, or a level's code, with a share of its own.", optional=True),
    ),
    key=("purchaser", "commodity"),
)
REFERENCE_MARGINS = Table(
    "reference_margins",
    "The margins of `reference_use`, or another earlier matrix. Each row gives a value or a rate.",
    (
        text("commodity", "The commodity that bore the margin.", COMMODITY),
        text("purchaser", "Who bought it.", PURCHASER),
        text("margin", "Which margin.", MARGIN),
        Column("value", "number", "The margin on that cell of `reference_use`.", optional=True),
        Column("rate", "number", "The margin as a share of the purchasers' value.", optional=True),
    ),
    key=("commodity", "purchaser", "margin"),
)

_LAYERS = (
    number("margins", "Trade and transport margins; negative for the commodity that supplies them."),
    number("duties", "Import duties."),
    number("vat", "VAT that the buyer cannot deduct."),
    number("other_taxes", "Other taxes on products."),
    number("subsidies", "Subsidies on products, which are negative."),
)
LAYERS = [column.name for column in _LAYERS]
SUPPLY = Table(
    "supply",
    "Each commodity's supply, from basic to purchasers' prices. Imports are positive here.",
    (
        text("commodity", "The commodity.", COMMODITY),
        number("output", "Output at basic prices."),
        number("imports", "Imports, CIF."),
        number("cif_fob", "The CIF/FOB adjustment, where that is a column."),
        number("other_supply", "Government sales and withdrawals from inventories, where those are columns."),
        number("at_basic_prices", "Their sum."),
        *_LAYERS,
        number("at_purchasers_prices", "Total supply, which equals total use."),
    ),
    ("commodity",),
)
USE_BASIC = Table(
    "use_basic", "Purchases at basic prices, with the taxes on them in the rows of those taxes.", USE.columns, USE.key
)
USE_LAYERS = Table(
    "use_layers",
    "Each purchase of a commodity, from basic to purchasers' prices.",
    (
        text("commodity", "What is bought.", COMMODITY),
        text("purchaser", "Who buys it.", PURCHASER),
        number("at_basic_prices", "The cell of `use_basic`."),
        *_LAYERS,
        number("at_purchasers_prices", "The cell of `use_purchasers`."),
    ),
    ("commodity", "purchaser"),
)
VALUE_ADDED = Table(
    "value_added",
    "Gross value added at basic prices, by industry, and the incomes that it pays.",
    (
        text("industry", "The industry.", INDUSTRY),
        number("output", "Output at basic prices."),
        number("intermediate", "Intermediate consumption at purchasers' prices."),
        number("value", "Value added: output less intermediate consumption."),
        number("labour_income", "Compensation of employees."),
        number("production_taxes", "Other taxes less subsidies on production."),
        number("fixed_capital_consumption", "Consumption of fixed capital, where a row is of that kind."),
        number("surplus", "Operating surplus, mixed income and any other incomes."),
    ),
    ("industry",),
)

EXTRACTS = (VAT_RATES, VAT_DEDUCTIONS, REFERENCE_MARGINS)
OUTPUTS = (SUPPLY, USE_BASIC, USE_LAYERS, VALUE_ADDED)
