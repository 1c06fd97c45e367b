"""What a row or column is, from its title or its code in the System of National Accounts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError, suggestion
from makeuse.importers.matrix_finder import LineLabel, SheetMatrix
from makeuse.importers.options import IGNORE, MARGIN, TOTAL, Options
from makeuse.importers.sheets import folded

Vocabulary = tuple[tuple[str, str], ...]

_VALUE_ADDED = r"value.added|valor (adicionado|agregado|anadido)|valeur ajoutee|\b(gva|b1g|t006)\b"

# In each vocabulary the first pattern that is found decides.
ANY_LINE: Vocabulary = (
    (IGNORE, r"^$|^check\b(?! cash)|%|not selected|^\W*(of which|dont)\b"),
    (TOTAL, r"^(sub-?|row |column |grand )?tota(l|ls|ux)\b|\btotal$|^sum of|^(oferta|demanda|offre|demande) total"),
    (TOTAL, r"^(totadj|p2_adj|cpa_total)$"),
)
PRIMARY: Vocabulary = (
    ("surplus", r"other value added|operating surplus|surplus|excedent|^b2[a-z0-9]*$|^gos$"),
    ("other_taxes", r"indirect business tax|production and imports"),
    ("product_taxes", r"(tax|impot|impost|impuest).*(products|produits|produc?tos)|value.added tax|^vat$|duties|^d21"),
    ("subsidies", r"^(less\W*|other |outros |autres )*(subsid|subven[tc]ion)|^d3[19]?$"),
    ("other_taxes", r"\btax(es)?\b|impots|impostos|impuestos|^d29"),
    ("supplementary_labour_income", r"supplementary|social contrib|contribuicoes|previdencia|cotisations|^d12$"),
    ("wages", r"compensation of|\bwages\b|\bsalari|\bsalaires|remunera|labou?r income|^d11?$|^compensation$"),
    ("mixed_income", r"mixed income|rendimento misto|revenu mixte|(renta|ingreso) mixt|unincorporated|^b3[gn]?$"),
    ("other", r"consumption of fixed capital|depreciation|^p51c$|^k1$"),
    ("imports", r"\bimport(s|ed|ations?|acao|acoes)\b|^p7$"),
    (IGNORE, r"employment|\bjobs\b|hours worked|ocupac|pessoal ocupado|\bemplois?\b"),
    (TOTAL, rf"{_VALUE_ADDED}|output|producao|produccion|gross domestic|\b(gdp|pib|p1|p2|ts_[bp]p)\b"),
)
FINAL: Vocabulary = (
    ("exports", r"non-?resident"),
    ("households", r"^(personal|household).{0,20} (expenditure|consumption)|^depenses personnelles"),
    ("investment", r"^(machinery and equipment|construction|transfer costs),|^housing construction"),
    ("re_exports", r"\bre-?export"),
    ("exports", r"\bexport|^p6"),
    ("other", r"cif.{1,2}fob"),
    ("imports", r"\bimport|^p7"),
    ("inventory_additions", r"inventor.*addition|addition.*inventor"),
    ("inventory_withdrawals", r"inventor.*withdraw|withdraw.*inventor"),
    ("inventories", r"inventor|\bstocks\b|estoque|existencias|^p52"),
    ("investment", r"investment|capital formation|forma(cao|cion) bruta|formation brute|valuables|^gfcf$|^p5"),
    ("other", r"npish|non-?profit|isflsf|isblsm|^p3_s15$"),
    ("government", r"government|governo|gobierno|administra(cao|[ct]ion(e?s)?) publi|^p3_s13$"),
    ("households", r"household|familias|menages|hogares|(private|personal) consumption|^consumption$|^p3_s14$"),
    (TOTAL, r"^final (demand|uses?)\b|^demand[ae] finale?|output|^(gdp|tu|tfu)$|intermediate"),
)
SUPPLY: Vocabulary = (
    ("product_taxes", r"\btax(es)?\b|\bdut(y|ies)\b|impot|imposto|impuesto|^(ipi|icms|vat)$|^d21"),
    ("subsidies", r"subsid|subvention|^d31$"),
    (MARGIN, r"margin|marge[mn]|\bmarges?\b|transport|^ottm$"),
    ("imports", r"\bimport|^p7|\bcif\b"),
    (TOTAL, r"output|supply|^(p1|ts_bp|ts_pp)$"),
)


def role_of(label: LineLabel, vocabulary: Vocabulary) -> str:
    """The role that a line's title or code implies, or blank if neither does."""
    texts = (label.name, label.code if label.coded else "", label.group)
    return next((role for text in texts if (text or not label.name) and (role := _said(text, vocabulary))), "")


@lru_cache(maxsize=20_000)
def _said(text: str, vocabulary: Vocabulary) -> str:
    return next((role for role, pattern in vocabulary if re.search(pattern, folded(text))), "")


def with_roles(matrix: SheetMatrix, options: Options, rows: Vocabulary = (), columns: Vocabulary = ()) -> SheetMatrix:
    """With the roles that do not depend on another table: the user's, an agency's by code, and the totals."""

    def marked(lines: Sequence[LineLabel], chosen: Mapping[str, str], by_code: Vocabulary) -> tuple[LineLabel, ...]:
        said = {folded(name): role for name, role in chosen.items()}
        return tuple(
            replace(
                line,
                role=said.get(folded(line.code))
                or said.get(folded(line.name))
                or next((role for role, pattern in by_code if re.fullmatch(pattern, line.code)), "")
                or role_of(line, ANY_LINE),
            )
            for line in lines
        )

    down = _without_memoranda(marked(matrix.rows, options.rows, rows))
    return replace(matrix, rows=down, columns=marked(matrix.columns, options.columns, columns))


def is_value_added(line: LineLabel) -> bool:
    whole = rf"(total |gross )*({_VALUE_ADDED})(\W*|,.*| (\(|at |a |brut).*)"
    return line.role in ("", TOTAL) and any(re.fullmatch(whole, folded(text)) for text in (line.name, line.code))


def output_row(rows: Sequence[LineLabel]) -> int | None:
    """Where output stands, if it does so below the incomes."""
    tail = rows[-40:]
    wages = [row.at for row in tail if (row.role or role_of(row, PRIMARY)) == "wages"]
    named = (row.at for row in tail if row.code in ("P1", "T018") or re.search(r"\boutput\b", folded(row.name)))
    return next((at for at in named if wages and at > wages[-1]), None)


def _without_memoranda(rows: tuple[LineLabel, ...]) -> tuple[LineLabel, ...]:
    """Ignore the rows below output, which are not inputs: taxes or jobs by industry, or competing imports."""
    end = output_row(rows)
    after = {row.at: role_of(row, PRIMARY) for row in rows if end is not None and row.at > end and not row.role}
    kept = (TOTAL, "imports")
    return tuple(
        replace(row, role=after[row.at] if after[row.at] in kept else IGNORE) if row.at in after else row
        for row in rows
    )


def check_named(matrices: Sequence[SheetMatrix], options: Options) -> None:
    """Refuse a setting that names no row or column, since it would silently do nothing."""
    for side in ("rows", "columns"):
        names = {text for m in matrices for line in getattr(m, side) for text in (line.code, line.name)}
        for name in getattr(options, side):
            if folded(name) not in map(folded, names):
                raise RefusalError(f"No table has '{name}', which is under [{side}].{suggestion(name, names)}")


def leaves(lines: Sequence[LineLabel]) -> list[LineLabel]:
    return [line for line in lines if line.role not in (TOTAL, IGNORE)]


def totals(lines: Sequence[LineLabel]) -> list[LineLabel]:
    return [line for line in lines if line.role == TOTAL]


def subtotals(values: Floats) -> set[int]:
    """The rows that are the sum of two or more just before or just after them, in every column."""
    values, found = np.nan_to_num(values), set[int]()
    for order in (range(len(values) - 1, -1, -1), range(len(values))):
        pending: list[int] = []
        for row in (row for row in order if row not in found):
            running = np.cumsum(values[pending[::-1]], axis=0)
            parts = np.cumsum(values[pending[::-1]].any(axis=1))
            close = np.abs(running - values[row]).sum(axis=1) < 1e-3 * np.abs(values[row]).sum()
            fits = np.flatnonzero(close & (parts > 1))
            if len(fits) and np.count_nonzero(values[row]) > 1:
                found.add(row)
                del pending[-int(fits[0]) - 1 :]
            pending.append(row)
    return found
