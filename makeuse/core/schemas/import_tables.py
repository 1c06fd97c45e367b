"""The tables of imports by buyer."""

from makeuse.core.schemas.declarations import Table

EXTRACTS: tuple[Table, ...] = ()
OUTPUTS: tuple[Table, ...] = ()
