"""What an export's sheets are called, and how one is held. The writers and the importer both follow this."""

from dataclasses import dataclass

# The first fact in `About`, by which an import knows an export.
FORMAT, FORMAT_NAME = "Format", "makeuse export 1"
PUBLIC_SOURCE = "public release"
# In each level's folder of a release.
PUBLIC_WORKBOOK = "tables.xlsx"
# With a code after it, the item in `About` that lists the kinds which that code joins.
JOINED = "Kinds joined in "

ABOUT, MAKE, MARGINS, MULTIPLIERS, SATELLITES, CODES = "About", "Make", "Margins", "Multipliers", "Satellites", "Codes"
# The two halves of a Use table at each valuation: industries, then final demand.
PRODUCERS = ("Use", "Final demand")
PURCHASERS = ("Use (purchasers)", "Final demand (purchasers)")
# A public release has these, and an export with --constant.
MAKE_CONSTANT, CONSTANT = "Make (constant)", ("Use (constant)", "Final demand (constant)")
VOLUMES, MULTIPLIER_UNITS = "Volumes", "Multipliers (rounding)"
# Only an export from the warehouse has these.
CONSTANT_PURCHASERS = ("Use (constant purchasers)", "Final (constant purchasers)")
CHAINED = "Chained volumes"
SUPPLY, VALUE_ADDED, BASIC = "Supply", "Value added", ("Use (basic)", "Final demand (basic)")
SHEETS = (
    *(ABOUT, MAKE, *PRODUCERS, *PURCHASERS, MARGINS, MULTIPLIERS, SATELLITES, CODES),
    *(MAKE_CONSTANT, *CONSTANT, VOLUMES, MULTIPLIER_UNITS, *CONSTANT_PURCHASERS, CHAINED),
    *(SUPPLY, VALUE_ADDED, *BASIC),
)

# A matrix has these over its first two columns, and its columns' codes in the row above. A total has no code.
STUB = ("Code", "Title")
MARGINS_STUB = ("Commodity", "Commodity title", "Purchaser", "Purchaser title")
SATELLITES_HEADER = ("Account", "Industry", "Title", "Value")
CODES_HEADER = ("Classification", "Code", "Title", "Kind", "Goes to")
LEVEL = "Level "
SUPPRESSED = "x"

# NaN is a suppressed value. Empty text is no value at all.
Cell = str | float


@dataclass(frozen=True)
class Page:
    """One sheet. `labels` has the widths of the columns that stay in view; `totals` are rows of the body."""

    name: str
    title: str
    subtitle: str
    header: list[list[str]]
    body: list[list[Cell]]
    labels: tuple[int, ...]
    decimals: int = 0
    totals: frozenset[int] = frozenset()
    total_columns: frozenset[int] = frozenset()
    has_filter: bool = False

    @property
    def width(self) -> int:
        return max(len(row) for rows in (self.header, self.body) for row in rows)


def file_stem(name: str) -> str:
    """A sheet's name as a CSV file."""
    return "_".join(name.lower().replace("(", " ").replace(")", " ").split())
