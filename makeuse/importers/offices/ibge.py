"""IBGE's Tabelas de Recursos e Usos: 1 and 2 at current prices, 3 and 4 at those of the year before."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from makeuse.importers.offices.known_office import KnownOffice
from makeuse.importers.sheet_matrices import SheetMatrix
from makeuse.importers.sheets import folded, slug


class Ibge(KnownOffice):
    def prepared(self, matrices: Sequence[SheetMatrix]) -> Sequence[SheetMatrix]:
        # The workbooks carry pages left over from an older edition.
        kept = [
            m
            for m in matrices
            if not re.search(r"\((continuacao|conclusao)\)", folded(" ".join(chain(*m.sheet.top[:4]))))
        ]
        return [_with_codes(matrix) for matrix in kept]


def _with_codes(matrix: SheetMatrix) -> SheetMatrix:
    """Some years store the products' codes as numbers, without their leading zero."""
    width = max([2, *(len(row.code) for row in matrix.rows if row.code.isdigit())])
    rows = [replace(row, code=row.code.zfill(width)) for row in matrix.rows if row.code.isdigit()]
    rows += [replace(row, code=slug(row.name), title=row.name) for row in matrix.rows if not rows and not row.title]
    # A few sheets of tables 3 and 4 are headed as if they were at current prices.
    volume = bool(re.search(r"tabela [34] ", folded(" ".join(matrix.heading))))
    return matrix.changed(rows).restated(volume=volume or matrix.parts[0].volume)
