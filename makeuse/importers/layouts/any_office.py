"""Any agency's matrices: a Use table with a Make or Supply table, or a symmetric table."""

import re
from collections.abc import Sequence

from makeuse.core.errors import RefusalError
from makeuse.importers import roles
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.assembly import paired, shared_lines, symmetric
from makeuse.importers.layout_contract import ImportRequest, Recognised
from makeuse.importers.matrix_finder import SheetMatrix
from makeuse.importers.options import Options
from makeuse.importers.roles import leaves
from makeuse.importers.sheets import Sheet, folded
from makeuse.importers.table_pairs import best_supply, is_use, matrices_of, named, one_a_year
from makeuse.importers.total_comparison import Agency

UNKNOWN = Agency(gaps=0.02)


def read(sheets: Sequence[Sheet], request: ImportRequest) -> Recognised:
    found, lists = matrices_of(sheets, request.options)
    matrices = [roles.with_roles(matrix, request.options) for matrix in found]
    if not matrices:
        return Recognised()
    roles.check_named(matrices, request.options)
    candidates = candidate_tables(matrices, request.options)
    return one_a_year(candidates, UNKNOWN, request, sheets, lists) if candidates else Recognised()


def candidate_tables(matrices: Sequence[SheetMatrix], options: Options) -> list[AgencyTables]:
    supplies = named(matrices, options.supply) if options.supply else [m for m in matrices if not is_use(m)]
    uses = named(matrices, options.use) if options.use else [m for m in matrices if is_use(m)]
    candidates, refusals = [], []
    for use in uses:
        try:
            candidates.append(_tables(use, [m for m in supplies if m.sheet is not use.sheet], options))
        except RefusalError as refusal:
            refusals.append((use, refusal))
    whole = {tables.year for tables in candidates if _balances(tables)}
    for use, refused in refusals:
        if (use.year or use.named_year) not in whole and options.year in (0, use.year or options.year):
            raise refused
    return sorted(candidates, key=preference)


def _balances(tables: AgencyTables) -> bool:
    return tables.share(tables.industry_gaps) + tables.share(tables.commodity_gaps) < UNKNOWN.gaps


def preference(tables: AgencyTables) -> tuple[int, ...]:
    """The sort key: tables that balance, then Make and Use, by industry, the most detail, the fewest assumptions."""
    by_product = bool(re.search(r"(product|commodity).by.(product|commodity)", folded(tables.matrices[0].heading)))
    alone = len(tables.matrices) == 1
    estimated = not alone and not shared_lines(tables.matrices[0].columns, tables.matrices[1].columns)
    imports_by_buyer = alone and tables.make.shape[1] > len(tables.make)
    spread = len(tables.margins) > 0
    return not _balances(tables), estimated, alone, by_product, imports_by_buyer, -len(tables.make), spread


def _tables(use: SheetMatrix, supplies: Sequence[SheetMatrix], options: Options) -> AgencyTables:
    insisted = bool(options.supply)
    found = best_supply(supplies, use)
    both = paired(found[0], use, "Make and Use tables" if found[1] else "Supply and Use tables") if found else None
    if both and (insisted or _balances(both)):
        return both
    square = len(shared_lines(use.rows, use.columns)) >= max(1, len(leaves(use.rows)) / 2 - 10)
    alone = symmetric(use) if square and not insisted else None
    if alone and (_balances(alone) or not (both or options.check)):
        return alone
    for supply in supplies:
        has_imports = any((c.role or roles.role_of(c, roles.SUPPLY)) == "imports" for c in supply.columns)
        alike = len(shared_lines(supply.rows, use.rows)) > len(supply.rows) / 2 and supply.year in (None, use.year)
        if alike and (insisted or (has_imports and not _lists_imports(use))):
            return paired(supply, use, "Supply and Use tables")
    if both:
        return both
    differ = f" (they differ by {alone.share(alone.commodity_gaps):.1%} of output)" if alone else ""
    raise use.sheet.refusal(
        f"This is a Use table, for its rows and columns do not have the same totals{differ}, as those of a symmetric "
        "table do. Give the Make or Supply table of the same year and codes with it. If it is there, name it in a file "
        'given with --settings: supply = "its sheet or file".'
    )


def _lists_imports(use: SheetMatrix) -> bool:
    sides = ((use.rows, roles.PRIMARY), (use.columns, roles.FINAL))
    return any((line.role or roles.role_of(line, words)) == "imports" for lines, words in sides for line in lines[-30:])
