"""A table in which every line has its role, and how well its identities hold."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from makeuse.files.unit_words import valuation_in
from makeuse.importers.headings import GIVEN, GUESSED, PROVED, READ
from makeuse.importers.options import (
    COMMODITY,
    IGNORE,
    INDUSTRY,
    MARGIN,
    PRIMARY_KINDS,
    QUESTION,
)
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, having, leaves
from makeuse.importers.sheets import folded

SOUND = 0.02


@dataclass(frozen=True, eq=False)
class TableReading:
    """Every line has a role. `supply` has commodities in its rows, and is None for a symmetric table.

    `gaps` are what the industries' and the commodities' identities leave unexplained, as shares of output.
    """

    use: SheetMatrix
    supply: SheetMatrix | None
    gaps: tuple[float, float]

    @property
    def matrices(self) -> tuple[SheetMatrix, ...]:
        return (self.use, self.supply) if self.supply else (self.use,)

    @property
    def volume(self) -> bool:
        return any(matrix.parts[0].volume for matrix in self.matrices)

    @property
    def year(self) -> int | None:
        years = [*(matrix.year for matrix in self.matrices), *(matrix.any_year for matrix in self.matrices)]
        return next(filter(None, years), None)

    @cached_property
    def has_incomes(self) -> bool:
        use, industries = self.use, having(self.use.columns, INDUSTRY)
        incomes, inputs = (
            np.abs(use.block(having(use.rows, *own), industries)) for own in ((*PRIMARY_KINDS, QUESTION), (COMMODITY,))
        )
        return bool(np.isnan(incomes).any() or incomes.sum() > 0.03 * np.nansum(inputs))

    @property
    def is_table(self) -> bool:
        """A sheet of rounding differences is none. One at the previous year's prices may lack value added."""
        cells = self.use.block(having(self.use.rows, COMMODITY), having(self.use.columns, INDUSTRY))
        positive = not np.nansum(cells) < 0.5 * np.nansum(np.abs(cells))
        return positive and (self.has_incomes or (self.volume and self.supply is not None))

    @property
    def misfit(self) -> float:
        return self.gaps[1] + self.gaps[0] * self.has_incomes

    @property
    def questions(self) -> list[PrintedLine]:
        return [line for matrix in self.matrices for line in having((*matrix.rows, *matrix.columns), QUESTION)]

    @cached_property
    def missing_taxes(self) -> float:
        """The net taxes on products that Supply prints and Use at basic prices lacks, beyond rounding."""
        if not self.supply:
            return 0.0
        goods, left = having(self.supply.rows, COMMODITY), having(self.supply.columns, IGNORE)
        taxes, subsidies = (
            np.nansum(self.supply.block(goods, [c for c in left if c.named("supply") == name and not c.named("any")]))
            for name in ("product_taxes", "subsidies")
        )
        paid = np.nansum(self.use.block(having(self.use.rows, "product_taxes", QUESTION), leaves(self.use.columns)))
        missing = float(taxes - abs(subsidies) - paid)
        return missing if missing > 0.03 * abs(taxes) > 0 and not having(self.supply.columns, "product_taxes") else 0.0

    @property
    def is_sound(self) -> bool:
        return self.misfit < SOUND

    @cached_property
    def valuation(self) -> tuple[str, str]:
        """That of Use, and how it is known: from the columns of Supply that it holds, or else from its heading."""
        held = {column.role for column in self.supply.columns} if self.supply else set()
        left = {c.named("supply") for c in having(self.supply.columns, IGNORE)} if self.supply else set()
        if MARGIN in held or ("product_taxes" in held and MARGIN not in left):
            return "purchasers", PROVED
        if left & {MARGIN, "product_taxes"}:
            return "producers" if "product_taxes" in held else "basic", PROVED
        if told := self.use.parts[0].valuation:
            return told, GIVEN
        said = valuation_in(heading := " | ".join(self.use.heading))
        basic = re.search(r"basi[cs]|de base", folded(heading)) or (not said and having(self.use.rows, "product_taxes"))
        return "purchasers" if said == "purchasers'" else "basic" if basic else "producers", READ if said else GUESSED
