"""Guess what each column of a business survey is for, from its heading, its label and what it holds."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from makeuse.core.words import plain
from makeuse.files.described.household_rounds import time_unit
from makeuse.files.drafting.column_profiles import ColumnProfile, TableProfile
from makeuse.files.heading_words import subject_of

_ID = r"id|ids|ident\w*|no|nr|num\w*|code|cod\w*|key|ref|\w{2,}id"
_WORDS = {
    "establishment": r"estab\w*|etablissement|estabelecimento|plants?|planta|unit|siret|site|factory|respondent|est",
    "industry": r"industr[yi]\w*|naics\d*|scian\d*|isic\d*|nace\w*|cnae\w*|ciiu\d*|sic\d*|sbi|anzsic|naf|ape|sector"
    r"|activity|activite|actividad|atividade|ind|branch|rama",
    "stratum": r"strat\w*|estrato|size_(class|band|group)|sizeclass",
    "size": r"size|frame_\w+|taille|tamano",
    "probability": r"prob\w*|incl\w*|pi|pik|fraction",
    "item": r"items?|products?|produits?|productos?|produtos?|commodity|variable|question|rubrique|concepto"
    r"|code|prodcom",
    "flow": r"flows?|flux|flujo|fluxo|side|direction|section|type|kind",
    "value": r"values?|valeur|valor|amount|montant|monto|importe|val|obs_value",
    "revision": r"revision|rev_no|version|submitted|submission|received|vintage|resubmi\w+|updated",
}
_FLOW_WORDS = {
    "exports": r"exports?|exporta\w+|exported|vendido_al_exterior",
    "inventory_change": r"inventor\w+|stocks?|existencias|estoques?",
    "purchases": r"purchas\w+|buy|bought|costs?|costos?|gastos?|custos?|compra\w*|achats?|expenses?|materi\w+"
    r"|fuels?|energ\w+|electric\w+|wages?|salar\w+|payroll|rent|inputs?|mat|services?|freight|transport\w*",
    "shipments": r"sales?|sold|shipments?|ship|turnover|revenues?|rev|output|ventas?|ventes?|vendas?"
    r"|produc\w+|livraisons?",
}
_COUNTED = (
    r"quantit\w+|qty|qte|cantidad|quantidade|kwh?|mwh|tonnes?|tons|kg|litres?|hours|employees|employment|staff|emp"
)
_COUNTED += r"|workers|headcount|jobs|fte|personal_ocupado|effectifs?|empleados|pessoal_ocupado"
_MONEY = r"costs?|costos?|gastos?|custos?|values?|valor|valeur|wages?|salar\w+|pay\w*|expenses?|benefits|comp\w*"
_REPLICATE = re.compile(r"(.*(?:rep|bs|boot|jk|brr|w|peso|poids)\D*?)\d+", re.IGNORECASE)
_FEWEST_REPLICATES, _MONTHS = 4, 12
_DESIGN = (("weight", 1), ("probability", -1))
_RESIDUAL = r"profits?|surplus|margin|added|va|gva|ebit\w*|benefices?|ganancias?|utilidad|lucros?|excedente?"


def says(column: ColumnProfile, words: str) -> bool:
    return bool(re.search(rf"(^|_)({words})(_|$)", column.words))


def _is_code(column: ColumnProfile) -> bool:
    """Text, or whole numbers that are about equally long, as amounts are not."""
    if not column.is_numeric:
        return len(column.counts) > 0
    lengths = column.counts.index.str.len()
    is_whole = bool(column.counts.index.str.fullmatch(r"[\d.]+").all())
    return is_whole and not says(column, _MONEY) and (lengths.max() - lengths.min() <= 2 or says(column, _ID))


def guess_id(tables: Sequence[TableProfile]) -> str:
    """The column that most of the tables have, is named like an id, and tells most rows apart."""
    scores: dict[str, float] = {}
    for table in tables:
        for position, column in enumerate(table.columns.values()):
            if _is_code(column) and not says(column, f"{_WORDS['industry']}|{_WORDS['item'].replace('|code', '')}"):
                named = 2 * says(column, _WORDS["establishment"]) + says(column, _ID) + (position == 0)
                score = named + 2 * len(column.counts) / len(column.texts) + column.is_unique
                # Amounts tell rows apart too, and do it better than an id that has a row for each quarter.
                score /= 2 if column.is_numeric and not named else 1
                scores[column.heading] = scores.get(column.heading, 0.0) + score * (
                    len(column.counts) > 1 or position == 0
                )
    return max(scores, key=scores.__getitem__, default="")


def guess_roles(tables: Sequence[TableProfile], key: str, industries: Collection[str]) -> dict[str, str]:
    """The heading for each key of `[columns]` that seems to have one, and for `revision`, `year` and `region`."""
    columns = {heading: column for table in reversed(tables) for heading, column in table.columns.items()}
    roles = {"establishment": key}

    def take(role: str, test: Callable[[ColumnProfile], object]) -> None:
        fitting = (
            h for h, column in columns.items() if h not in roles.values() and len(column.counts) and test(column)
        )
        roles.update({role: heading} if (heading := next(fitting, "")) else {})

    def is_about(column: ColumnProfile, subject: str) -> bool:
        return subject in (subject_of(column.heading), subject_of(column.label) if len(column.label) < 30 else None)

    take("year", lambda c: is_about(c, "year") and c.counts.index.str.match(r"(19|20)\d\d").all())
    take("industry", lambda c: _is_code(c) and says(c, _WORDS["industry"]))
    if "industry" not in roles:
        take("industry", lambda c: c.counts.index.isin(list(industries)).all())
    take("enterprise", lambda c: _is_code(c) and is_about(c, "owner"))
    take("region", lambda c: _is_code(c) and (is_about(c, "region") or is_about(c, "state")))
    take("stratum", lambda c: says(c, _WORDS["stratum"]) or (says(c, "size") and not c.is_numeric))
    take("probability", lambda c: c.is_numeric and says(c, _WORDS["probability"]) and np.nanmax(c.numbers) <= 1)
    replicates = replicate_columns(columns)[1]
    if "probability" not in roles:
        take("weight", lambda c: c.is_numeric and is_about(c, "weight") and c.heading not in replicates)
    take("size", lambda c: c.is_numeric and says(c, _WORDS["size"]))
    take("revision", lambda c: says(c, _WORDS["revision"]) and (not c.is_numeric or len(c.counts) <= 20))
    for table in (table for table in tables if not table.columns[key].is_unique and "item" not in roles):
        columns = table.columns
        figures = [c for c in columns.values() if c.is_numeric and c.heading not in {*roles.values(), *replicates}]
        take("item", lambda c: _is_code(c) and says(c, _WORDS["item"]))
        if "item" in roles:
            take("value", lambda c, figures=figures: c in figures and (says(c, _WORDS["value"]) or c is figures[-1]))  # type: ignore[misc]
            take("flow", lambda c: len(c.counts) <= 12 and says(c, _WORDS["flow"]))
    if "value" not in roles:
        roles.pop("item", None)
        roles.pop("flow", None)
    names = [roles[role] for role in ("establishment", "year", "flow", "item", "revision") if role in roles]
    for table in tables:
        columns, rows = table.columns, pd.DataFrame({n: table.columns[n].texts for n in names if n in table.columns})
        if "period" not in roles and rows.duplicated().any():
            take("period", partial(_tells_periods_apart, rows))
    return roles


def _tells_periods_apart(rows: pd.DataFrame, column: ColumnProfile) -> bool:
    """Quarters or months, of which most establishments have several, and each of them once."""
    if time_unit(column.heading) not in (4, _MONTHS) or len(column.counts) > _MONTHS:
        return False
    return bool(rows.duplicated(keep=False).mean() > 0.5 and not rows.assign(**{"": column.texts}).duplicated().any())


def replicate_columns(columns: Collection[str]) -> tuple[str, list[str]]:
    """The pattern of a numbered run of weights, and its headings."""
    runs: dict[str, list[str]] = {}
    for heading in columns:
        if (found := _REPLICATE.fullmatch(heading)) and re.search(
            r"(?i)rep|bs|boot|jk|brr|w(ei)?g?h?t|^r?w_?$", found[1]
        ):
            runs.setdefault(found[1], []).append(heading)
    stem = max(runs, key=lambda stem: len(runs[stem]), default="")
    return (f"{stem}*", runs[stem]) if len(runs.get(stem, ())) >= _FEWEST_REPLICATES else ("", [])


def sound_replicates(columns: Mapping[str, ColumnProfile], roles: Mapping[str, str]) -> list[str]:
    """A numbered run whose figures are on average the weight's, or 1 as factors are. Wages w1 to w4 are neither."""
    run = replicate_columns(columns)[1]
    means = [np.nan_to_num(columns[heading].numbers).mean() for heading in run]
    usual = [1.0, *(np.nanmean(columns[roles[role]].numbers ** power) for role, power in _DESIGN if role in roles)]
    return run if run and (len(run) > _MONTHS or any(0.4 < np.median(means) / own < 2.5 for own in usual)) else []


def rival_columns(tables: Sequence[TableProfile], roles: Mapping[str, str]) -> dict[str, list[str]]:
    """For the industry and the value, the columns that might as well be meant as the one that was guessed."""
    free = {h: (t, c) for t in tables for h, c in t.columns.items() if h not in roles.values() and len(c.counts)}
    rivals = {
        "industry": [h for h, (_, c) in free.items() if _is_code(c) and says(c, _WORDS["industry"])],
        "value": [
            h
            for h, (table, c) in free.items()
            if roles.get("value") in table.columns and c.is_numeric and len(c.counts) > 1 and not is_count(c)
        ],
    }
    return {role: own for role, own in rivals.items() if own and role in roles}


def is_subtotal(total: ColumnProfile, parts: Sequence[ColumnProfile]) -> bool:
    """Sales are costs plus profit, and may equal exports, but are no subtotal of those."""
    flow, flows = guess_flow(total.words), {guess_flow(part.words) for part in parts}
    if any(says(part, _RESIDUAL) for part in parts):
        return False
    if flow == "purchases" or (not flow and says(total, "tot|totals?|sum|subtotal")):
        return flows <= {"", "purchases"} or (not flow and len(flows) == 1)
    return bool(flow) and flows == {flow}


def guess_flow(words: str) -> str:
    return next((flow for flow, own in _FLOW_WORDS.items() if re.search(rf"(^|_)({own})(_|$)", plain(words))), "")


def is_count(column: ColumnProfile) -> bool:
    """A quantity or a head count, and no money."""
    return says(column, _COUNTED) and not says(column, _MONEY.replace(r"|comp\w*", ""))
