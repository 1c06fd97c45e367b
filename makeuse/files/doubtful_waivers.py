"""Find the waivers that their own file puts in doubt. A waiver takes protection away, so these are not applied."""

import datetime
import re

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags
from makeuse.core.errors import listed
from makeuse.core.words import plain, quoted
from makeuse.files.body import TableBody
from makeuse.files.extra_columns import NO, YES, ExtraColumn
from makeuse.files.notices import Notices
from makeuse.files.statements import Meaning
from makeuse.files.unit_words import folded

# The column of the rows that marks them, until the waivers are matched with the census.
DOUBTED = "doubted"

_ENDED = (
    r"refus\w*|declin\w+|denied|reject\w*|rejet\w+|rechaz\w+|recus\w+|negad[ao]|withdr\w+|withh[eo]ld|retir[ea]\w*"
    r"|revo[kcqg]\w+|rescind\w*|cancel\w*|an?nul[ela]\w*|void|lapsed|expired|expiree?|vencid[ao]|caduc\w*|terminated"
    r"|suspend\w+|object(s|ed|ions?)|superseded|unsigned|invalid|inactive"
)
_AGAINST = re.compile(
    rf"\b({_ENDED}|pending|pend[ei]+nte|awaiting|en attente|requested|draft|unconfirmed|verbal\w*|oral\w*|tb[cd]|except"
    r"|sauf|excepto|exceto|only|seulement|partial\w*|conditional|not|never|don'?t|no longer|ne pas|nao"
    r"|(said|says|answer(ed)?:?) no|no (waiver|consent|reply|answer|response|publi\w+|autori\w+|firm\w+)"
    r"|(keep|remains?|stays?) (confidential|secret|hidden))\b|^(no|non|false|confidential)$|\?"
)
# These use such words, and take nothing back.
_HARMLESS = re.compile(
    rf"\b(no|not|never|without|unless|until|(may|can) be|sans|sin|sem) ({_ENDED}|expires?|object|confidential)\b"
    r"|\b(internal|official|office)( use)? only|\bnot (for )?(distribut|circulat|edit|delete|sort|change)\w*"
)
_ENDS = re.compile(
    r"\b(expir(?!ed)\w*|until|till|through|ends?|valid to|to date|echeance|fin|hasta|venc\w+|validade)\b|^to$"
)
_STARTS = re.compile(r"\b(starts?|from|effective|debut|desde|inicio)\b")
_CONSENT = re.compile(
    r"\b(agree\w*|consent\w*|accord|acuerdo|acordo|approv\w+|aut[h]?ori[sz]\w+|signed|signee?|firmad[ao]|assinad[ao]"
    r"|waive[dr]?|granted|permi\w+|publi\w+|releas\w+|valid\w*|active|answer|response|reply|decision|status|statut"
    r"|estado|situacao|ok|confirmed|in force)\b"
)
_DESCRIBES = re.compile(
    r"\b(by|par|por|name|ref\w*|no|number|id|file|form|letter|notes?|comments?|date|on|type|legal)\b"
)
_GRANTED = re.compile(
    rf"({YES}|x|ok|agree\w*|consent\w*|accord\w*|ac+ept\w+|ap+ro[vbu]\w+|aut[h]?ori[sz]\w+|sign\w+|firmad[ao]"
    r"|assinad[ao]|waived|granted|given|valid\w*|acti[fv]\w*|ativ[ao]|current|in force|on file|vigente|en vigueur"
    r"|receiv\w+|renewed|confirm\w+|written|in writing|final|full|complete\w*|publi\w+)\b.*|[\u2713\u2714]"
)
_SCOPE = re.compile(r"\b(scope|covers?|applies|limit\w*|conditions?|restrict\w+|except\w*|portee|alcance)\b")
_UNLIMITED = re.compile(
    r"|-|n/?a|no|none|never|all\b.*|any|full|everything|open\b.*|indefinit\w+|permanent\w*|ongoing|unlimited"
    r"|no (expir|end|limit|restrict|condition).*|until (further|revoked|withdrawn).*|aucune?|tou[st]|tod[oa]s?"
)


def with_doubts(
    body: TableBody,
    columns: list[ExtraColumn],
    said: list[str],
    rows: pd.DataFrame,
    meaning: Meaning,
    notices: Notices,
) -> tuple[pd.DataFrame, list[ExtraColumn]]:
    """The rows with the column `DOUBTED`, and the columns that raised a doubt. `said` has the titles and notes."""
    doubted, raised = np.zeros(len(rows), bool), []

    def doubt(marked: Flags, part: str, why: str, advice: str) -> None:
        if marked.any():
            doubted[marked] = True
            names = listed(map(quoted, rows["enterprise"][marked]))
            message = f"The waiver of {names} was not applied: {why}. If it does not hold, delete its row. If it does, "
            notices.warn("doubtful_waiver", part, f"{message}{advice}.", rows["line"][marked].iloc[0])

    for column in columns:
        texts = column.cells.to_pylist()
        against = [text for text in dict.fromkeys(texts) if _is_against(column.heading, text, meaning)]
        if against:
            raised.append(column)
            why = f"the column {column.name} " + (
                f"holds {listed(map(quoted, against), 4)}" if any(against) else "is blank"
            )
            advice = "correct the entry, or list the column in `ignored_columns` under [reading]"
            doubt(np.isin(texts, against), column.heading, why, advice)
    # The list itself is often marked as confidential.
    for text in (text for text in said if _takes_back(text) and plain(text) != "confidential"):
        named = np.array([f"_{plain(name)}_" in f"_{plain(text)}_" for name in rows["enterprise"]], bool)
        doubt(named if named.any() else ~named, "", f"the file says {quoted(text, 120)}", "remove that text")
    marks = body.grid.marks
    out = [row for row in {*marks.hidden_rows, *(row for row, _ in marks.struck)} if 0 <= row < body.grid.height]
    doubt(rows["line"].isin(body.grid.lines[out]).to_numpy(), "", "its row is hidden or struck out", "restore the row")
    return rows.assign(**{DOUBTED: doubted}), raised


def _takes_back(text: str) -> bool:
    return bool(_AGAINST.search(_HARMLESS.sub("", folded(text))))


def _is_against(heading: str, text: str, meaning: Meaning) -> bool:
    title, words = plain(heading).replace("_", " "), folded(text)
    if _ENDS.search(title):
        last = _last_day(words)
        return last < datetime.date.today() if last else not _UNLIMITED.fullmatch(words)
    if re.search(rf"\b({_ENDED}|confidential|not)\b", title):
        return not re.fullmatch(rf"|-|n/?a|none|{NO}", words)
    if title in ("year", "years", "reference year", "annee", "ano"):
        return meaning.year_conflict(text) is not None
    if _SCOPE.search(title):
        return not (_UNLIMITED.fullmatch(words) or (_last_day(words) and not meaning.year_conflict(text)))
    if _STARTS.search(title) and (first := _last_day(words)):
        return first.year > datetime.date.today().year or (len(words) > 4 and first > datetime.date.today())
    if _CONSENT.search(title) and not _DESCRIBES.search(title):
        # An answer may be the day on which it was given, or the number of the letter.
        return _takes_back(text) or not (_GRANTED.fullmatch(words) or re.search(r"\d\d", words))
    # `No` answers a question, and this column's may be any.
    return not re.fullmatch(NO, words) and _takes_back(text)


def _last_day(text: str) -> datetime.date | None:
    """The last day of a year that stands alone. Of a date that reads two ways, the earlier."""
    if not (year := re.search(r"(?<!\d)(19|2\d|99)\d\d(?!\d)", text)):
        return None
    if year[0] == text or int(year[0]) != datetime.date.today().year:
        return datetime.date(int(year[0]), 12, 31)
    ways = (text[:10],) if re.match(r"\d{4}-", text) else (text, re.sub(r"^(\d\d?)(\W)(\d\d?)\b", r"\3\2\1", text))
    days = pd.to_datetime(pd.Series(ways), errors="coerce", format="mixed", utc=True).dropna()
    return days.min().date() if len(days) else None
