"""The tables of imports by buyer."""

from makeuse.core.schemas.declarations import COMMODITY, PURCHASER, Column, Table, number, text

_KEY = ("input", "purchaser")
_COMMODITY = text("input", "The commodity.", COMMODITY)
_PURCHASER = text("purchaser", "Who buys it.", PURCHASER)
_IMPORTED = Column("value", "number", "The imported part, as a positive amount, or `x`.", suppressible=True)
_VALUE = number("value", "The value in the tables' units.")

IMPORTED_USE = Table(
    "imported_use",
    "The imported part of purchases, at producers' prices: an import matrix, some of its cells, or buyers' totals.",
    (
        Column("input", "text", "The commodity; blank for all that the purchaser imports.", COMMODITY, blank=True),
        _PURCHASER,
        _IMPORTED,
    ),
    _KEY,
)
REFERENCE_IMPORTED_USE = Table(
    "reference_imported_use",
    "Another year's whole import matrix, as a pattern of who imports more and who less.",
    (
        _COMMODITY,
        _PURCHASER,
        _IMPORTED,
        Column(
            "purchase",
            "number",
            "That year's whole purchase, at producers' prices. If blank, it is taken from `reference_use`.",
            optional=True,
        ),
    ),
    _KEY,
)
EXTRACTS: tuple[Table, ...] = (IMPORTED_USE, REFERENCE_IMPORTED_USE)

USE_DOMESTIC = Table(
    "use_domestic",
    "The commodity rows of `use`, less imports. Each sums to the commodity's output. An imports column holds only "
    "what no buyer takes, such as imports of the wrong sign.",
    (_COMMODITY, _PURCHASER, _VALUE),
    _KEY,
)
USE_IMPORTED = Table(
    "use_imported",
    "The import matrix: the imported part of each purchase in `use`. Each row sums to the commodity's imports.",
    (_COMMODITY, _PURCHASER, _VALUE),
    _KEY,
)
IMPORT_SOURCES = Table(
    "import_sources",
    "Where each imported part came from. It has only the commodities of which something is known by buyer.",
    (
        _COMMODITY,
        _PURCHASER,
        text(
            "source",
            "`given` in `imported_use`, fitted to buyers' `totals`, from an `earlier` matrix, a share of the "
            "`remainder`, or the whole of a `non_competing` import.",
        ),
        number("purchase", "The whole purchase, at producers' prices."),
        number("given", "The figure in `imported_use`; null if there is none."),
        number("value", "The imported part."),
    ),
    _KEY,
)
OUTPUTS: tuple[Table, ...] = (USE_DOMESTIC, USE_IMPORTED, IMPORT_SOURCES)
