"""The tables of valuation: supply from basic to purchasers' prices, and value added."""

from makeuse.core.schemas.declarations import Table

EXTRACTS: tuple[Table, ...] = ()
OUTPUTS: tuple[Table, ...] = ()
