"""The surveys once they are in the tables' codes and units. They pass between stages and are never published."""

from makeuse.core.schemas.account_tables import CELL, USE_CELL, VALUE
from makeuse.core.schemas.declarations import Table, text

_GROUP = text("group", "The household income group.")

RETURNS = Table(
    "returns",
    "Each enterprise's part of each cell, not yet scaled for non-response.",
    (text("enterprise", "The owner, or the establishment."), text("industry", "Its industry."), *CELL, VALUE),
)
SPENDING = Table("spending", "Each group's spending, at purchasers' prices.", (_GROUP, *USE_CELL, VALUE))
INCOME = Table(
    "income",
    "Earnings by payer, earnings class and group.",
    (text("source", "The primary input."), USE_CELL[1], text("earnings_class", "The earner's class."), _GROUP, VALUE),
)
