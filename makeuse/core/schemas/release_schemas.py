"""The tables that only a public release has, beside those that it shares with the warehouse."""

from makeuse.core.schemas.declarations import Column, Table, number, text
from makeuse.core.schemas.disclosure_tables import PUBLIC_TOTALS
from makeuse.core.schemas.model_tables import MULTIPLIERS
from makeuse.core.schemas.volume_tables import VOLUMES

_ROUNDING = number("rounding", "The figure is the multiple of this that is nearest to the true value.")

PUBLIC_MULTIPLIERS = Table(
    "multipliers",
    "The multipliers of the true tables, each rounded until it discloses nothing. Null if no rounding would do.",
    (*MULTIPLIERS.columns, _ROUNDING),
    MULTIPLIERS.key,
)
PUBLIC_VOLUMES = Table(
    "volumes",
    "GDP and its parts at constant prices, each rounded until it discloses nothing. Null if no rounding would do.",
    (*(column for column in VOLUMES.columns if column.name in (*VOLUMES.key, "price_year", "constant")), _ROUNDING),
    VOLUMES.key,
)
MARGIN_CODES = Table(
    "margin_codes",
    "The kinds of margin.",
    (text("code", "The margin."), text("title", "Its title."), text("goes_to", "The input that receives it.")),
    ("code",),
)
CONTENTS = Table(
    "contents",
    "What the release holds and leaves out, and why.",
    (
        text("table_name", "A table of the release, or one that it does not have."),
        Column("released", "text", "How much of it is shown.", choices=("whole", "part", "none")),
        number("within", "No figure lies further than this from its true value; null if each has its own `rounding`."),
        text("reason", "Why some or all of it is left out. The words are the same in every release."),
    ),
    ("table_name",),
)

RELEASE_TABLES = (PUBLIC_TOTALS, CONTENTS, MARGIN_CODES, PUBLIC_MULTIPLIERS, PUBLIC_VOLUMES)
