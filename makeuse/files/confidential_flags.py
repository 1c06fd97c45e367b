"""Find an unread column that marks figures as confidential. The release knows only of those in `hidden_cells`."""

import re

import pandas as pd

from makeuse.core.errors import listed
from makeuse.core.words import plain, quoted
from makeuse.files.extra_columns import NO, ExtraColumn
from makeuse.files.notices import Notices
from makeuse.files.statements import Meaning

FLAGGED = "marks figures as confidential"

_SECRET = r"confiden[tc]i[ae]l\w*|suppress\w*|supprimee?|suprimid[ao]|withh[eo]ld|secreto?|sigil\w+|embargo\w*"
_ASKS_SECRET = re.compile(rf"(.*_)?({_SECRET}|conf|sensitive|restricted|hide|(do_)?not_(for_)?publi\w+)(_.*)?")
_ASKS_OPEN = re.compile(
    r"(is_|can_|may_|ok_to_)?(publish(able)?|public|publiable|publicable|releas(e|able)|disclos(e|able))"
)
_SAYS_SECRET = re.compile(
    rf"(^|_)(?<!not_)(?<!non_)(?<!no_)(?<!nao_)({_SECRET})(_|$)|not_(for_|be_|to_be_)?(publi|releas|disclos)"
    r"|ne_pas_(publier|diffuser)|(no|nao)_(publicar|divulgar)"
)
_OPEN = re.compile(rf"|{NO}|f|free|none|ok|open|na|n_a|libre|livre|publi\w+|(not|non|no|nao)_?({_SECRET})")


def check_flags(column: ExtraColumn, rows: pd.DataFrame, meaning: Meaning, notices: Notices, line: int) -> str | None:
    """What the column is, if it is about confidentiality. The rules protect census returns, whatever their flags."""
    if not meaning.is_money or meaning.table.name == "manufactures":
        return None
    flags = _flags(column)
    if flags is None:
        return None
    flagged = column.records(rows, flags)
    name = meaning.table.name
    if "value" in flagged:
        flagged = flagged[flagged["value"].fillna(0) != 0]
    if name in ("make", "use"):
        cells = flagged[meaning.table.names[:2]].itertuples(index=False)
        hidden = meaning.assumed.hidden_cells
        flagged = flagged.loc[[all((name, r, c) not in hidden for r in (a, "") for c in (b, "")) for a, b in cells]]
    if flagged.empty:
        return None if flags and not _is_only_flags(column, flags) else "marks no figure that would be released"
    settle = "" if name in ("make", "use") else ", and then this column in `ignored_columns` under [reading]"
    message = (
        f"The column {column.name} marks figures as confidential with {listed(map(quoted, flags), 4)}, first on line "
        f"{flagged['line'].iloc[0]}, but is not read. A release could show them, so this version has none. List "
        f"their cells in `hidden_cells`{settle}. If they may be shown, clear the marks."
    )
    notices.warn("flagged_confidential", column.heading, message, line, meaning.money(flagged))
    return FLAGGED


def _is_only_flags(column: ExtraColumn, flags: list[str]) -> bool:
    """Whether nothing is left in the column for the other rules to judge."""
    return all(text in flags or _OPEN.fullmatch(plain(text)) for text in column.texts)


def _flags(column: ExtraColumn) -> list[str] | None:
    """The texts that mark a figure. None if the column has no such purpose."""
    heading = plain(column.heading)
    if _ASKS_SECRET.fullmatch(heading) and not re.search("interval|level|limit|bound|low|high|upper", heading):
        # In SDMX's CONF_STATUS, N is `not for publication`.
        coded = heading == "conf_status"
        return [t for t in column.texts if t in "*\u2713" or (coded and t == "N") or not _OPEN.fullmatch(plain(t))]
    if _ASKS_OPEN.fullmatch(heading):
        return [
            text for text in column.texts if re.fullmatch(NO, plain(text)) or _SAYS_SECRET.search(plain(text))
        ] or None
    letters = ("c", "x") if column.subject == "status" else ()
    texts = column.matching(
        r"(?i)confiden|suppr|suprim|withh|secret|sigil|embargo|publi|releas|disclos|diffus|divulg|^.$"
    )
    return [text for text in texts if plain(text) in letters or _SAYS_SECRET.search(plain(text))] or None
