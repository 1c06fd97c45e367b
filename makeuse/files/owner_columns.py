"""Find an unread column that may say who owns each establishment.

The disclosure rules pool an owner's establishments. Counted apart, they would pass for independent contributors,
and the owner's figures would be published.
"""

import re

import pandas as pd

from makeuse.core.words import plain
from makeuse.files.extra_columns import ExtraColumn, is_of_establishment
from makeuse.files.firm_names import is_ditto, is_filled_down, likely_name
from makeuse.files.heading_words import subject_of
from makeuse.files.notices import Notices

_COMPANY = re.compile(r".*_(inc|ltd|ltee|limited|llc|plc|corp|co|group|holdings?|s_?a|sarl|sas|ltda|s_?l|gmbh|ag)")
_IDENTIFIER = re.compile(r"[a-z_]*\d[\d_]*[a-z]?")
_IDENTIFIES = re.compile(r"(^|_)(id|ident\w*|no|nr|num\w*|code|cod\w*|key|ref)(_|$)|id$")
_ABOUT_OWNERS = re.compile(r"(^|_)(size|type|form|status|age|class|item|product|commodity|industry|region)(_|$)")
# In a large census, a column that has more establishments than this to each text classifies them.
_MOST_PLANTS = 20
_NOT_A_NAME = re.compile(r"y|n|yes|no|true|false|oui|non|si|sim|nao|ok|\d{4}_\d\d_\d\d.*|")


def check_owner(column: ExtraColumn, rows: pd.DataFrame, notices: Notices, line: int | None, remedy: str = "") -> bool:
    """Whether the column may be the owner. That stops public/. `remedy` replaces the advice for a plain extract."""
    if not {"establishment", "enterprise"} <= set(rows) or not _may_name_owners(column, rows):
        return False
    written = rows[["enterprise"]].astype("str").assign(candidate=column.cells.to_pandas().array)
    plants = written.mask(written == "").groupby(rows["establishment"], sort=False).first().fillna("")
    plants = plants.set_axis(plants.index.astype("str"))
    plants = plants.mask(plants.map(is_ditto)).ffill().fillna("").map(likely_name)
    alone, named = plants["enterprise"] == "", plants["candidate"] != ""
    pooled = plants["enterprise"].mask(alone, "\0" + plants.index)
    joins = named & (pooled.groupby(plants["candidate"]).transform("nunique") > 1)
    is_owner = column.subject == "owner" or any(_COMPANY.fullmatch(plain(text)) for text in column.texts)
    if (joins & alone).any() or (is_owner and alone.all() and is_filled_down(plants["candidate"])):
        doubt, advice = "may name the owner of several establishments", "If it does, head it 'enterprise'."
    elif joins.any() and is_owner:
        doubt, advice = "joins several enterprises", "If they have one owner, give them one `enterprise`."
    else:
        return False
    message = (
        f"The column {column.name} {doubt}, but is not read. A release could show one owner's figures, so this version "
        f"has none. {remedy or f'{advice} If not, list the column in `ignored_columns` under [reading].'}"
    )
    notices.warn("possible_owner", column.heading, message, line)
    return True


def _may_name_owners(column: ExtraColumn, rows: pd.DataFrame) -> bool:
    names = [plain(text) for text in column.texts]
    if all(map(_NOT_A_NAME.fullmatch, names)):
        return False
    heading = plain(column.heading)
    if not is_of_establishment(column, rows) and not any(map(is_ditto, column.texts)):
        return False
    if any(map(_COMPANY.fullmatch, names)):
        return True
    if column.subject is not None:
        return column.subject == "owner" and not _ABOUT_OWNERS.search(heading)
    if column.numbers is not None:
        # Counts, such as of shifts or workers, repeat too. Identifiers are called so, or are all of one length.
        one_length = len({len(name) for name in names}) == 1 and len(names[0]) > 2
        return not (column.numbers % 1).any() and (one_length or bool(_IDENTIFIES.search(heading)))
    if rows["establishment"].nunique() > _MOST_PLANTS * max(len(column.distinct), 5):
        return False
    # One text throughout is more often a label of the whole survey than a name.
    is_identifier = _IDENTIFIER.fullmatch(names[0]) and not re.search(r"(19|20)\d\d$", names[0])
    return len(names) > 1 or bool(is_identifier or _IDENTIFIES.search(heading)) or subject_of(names[0]) == "owner"
