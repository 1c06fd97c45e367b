"""What is known of an office beforehand. As it stands, this is one of which nothing is known."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files

from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.layout_contract import ImportRequest
from makeuse.importers.line_names import says
from makeuse.importers.options import IMPORTS, Options
from makeuse.importers.sheet_matrices import SheetMatrix, having
from makeuse.importers.sheets import Sheet, folded


class KnownOffice:
    """`layout` names its section of layouts.toml. `gaps` is the imbalance allowed, as a share of output."""

    def __init__(self, layout: str = "") -> None:
        own = tomllib.loads(files(__package__).joinpath("layouts.toml").read_text(encoding="utf-8")).get(layout, {})
        self.name, self.country, self.region = (str(own.get(key, "")) for key in ("name", "country", "region"))
        self.currency, self.scale, self.gaps = own.get("currency", ""), own.get("scale", 0.0), own.get("gaps", 0.02)
        self.rows, self.columns, self._own = own.get("rows", {}), own.get("columns", {}), own

    def wrote(self, sheets: Sequence[Sheet]) -> bool:
        """By the words and codes at the top of a sheet."""
        tops = (folded("|".join(cell for cells in sheet.top for cell in cells)) for sheet in sheets)
        return any(re.search(self._own["known_by"], top) for top in tops)

    def completed(self, options: Options) -> Options:
        decimal = self._own.get("decimal", "auto") if options.decimal == "auto" else options.decimal
        return replace(options, decimal=decimal, zeros=(*options.zeros, *self._own.get("zeros", ())))

    def own_matrices(self, sheets: Sequence[Sheet], options: Options) -> list[SheetMatrix]:
        return []

    def prepared(self, matrices: Sequence[SheetMatrix]) -> Sequence[SheetMatrix]:
        return matrices

    def extended(
        self,
        found: Sequence[AgencyTables],
        matrices: Sequence[SheetMatrix],
        lists: Sequence[Sheet],
        request: ImportRequest,
    ) -> Sequence[AgencyTables]:
        """The tables with what only this office's files give."""
        return found

    def preference(self, tables: AgencyTables) -> tuple[int, ...]:
        """With Make first, then by industry, the most detail, imports by product, and no margins to spread."""
        use, supply = tables.reading.use, tables.reading.supply
        by_product = not supply and says(" | ".join([*use.heading, use.sheet.tab]), "by_product")
        by_buyer = bool(having(use.rows, IMPORTS))
        return (
            not supply,
            by_product,
            by_buyer and not supply,
            -len(tables.make),
            by_buyer,
            len(tables.margins) > 0,
            not says(" | ".join(use.heading), "current"),
        )
