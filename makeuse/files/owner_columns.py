"""Find an unread column that may say who owns each establishment.

The disclosure rules pool an owner's establishments. Counted apart, they would pass for independent contributors,
and the owner's figures would be published.
"""

import re

import pandas as pd

from makeuse.core.words import plain
from makeuse.files.extra_columns import ExtraColumn, is_of_establishment
from makeuse.files.heading_words import subject_of
from makeuse.files.notices import Notices

_COMPANY = re.compile(r".*_(inc|ltd|ltee|limited|llc|plc|corp|co|group|holdings?|s_?a|sarl|sas|ltda|s_?l|gmbh|ag)")
_IDENTIFIER = re.compile(r"[a-z_]*\d[\d_]*[a-z]?")
_IDENTIFIES = re.compile(r"(^|_)(id|ident\w*|no|nr|num\w*|code|cod\w*|key|ref)(_|$)|id$")
_ABOUT_OWNERS = re.compile(r"(^|_)(size|type|form|status|age|class|item|product|commodity|industry|region)(_|$)")
# In a large census, a column that has more establishments than this to each text classifies them.
_MOST_PLANTS = 20
_NOT_A_NAME = re.compile(r"y|n|yes|no|true|false|oui|non|si|sim|nao|ok|\d{4}_\d\d_\d\d.*|")


def check_owner(column: ExtraColumn, rows: pd.DataFrame, notices: Notices, line: int) -> bool:
    """Whether the column may be the owner. That stops public/, unless every establishment has its `enterprise`."""
    if not {"establishment", "enterprise"} <= set(rows) or not _may_name_owners(column, rows):
        return False
    returns = rows[["establishment", "enterprise"]].assign(candidate=column.labels)
    returns = returns.groupby("establishment", as_index=False, sort=False).max()
    pooled = returns["enterprise"].where(returns["enterprise"] != "", "\0" + returns["establishment"])
    named = returns["candidate"] >= 0
    joins = pooled[named].groupby(returns["candidate"]).transform("nunique") > 1
    if not joins.any():
        return False
    if (returns.loc[named, "enterprise"][joins] == "").any():
        message = (
            f"The column {column.name} may name the owner of several establishments, but is not read. A release could "
            "show one owner's figures, so this version has none."
        )
        notices.warn("possible_owner", column.heading, message, line)
    elif column.subject == "owner":
        message = (
            f"The column {column.name} joins several enterprises, but is not read: the disclosure rules take them to "
            "be independent. If they have one owner, give them one `enterprise`."
        )
        notices.warn("unused_column", column.heading, message, line)
    else:
        return False
    return True


def _may_name_owners(column: ExtraColumn, rows: pd.DataFrame) -> bool:
    names = [plain(text) for text in column.texts]
    if all(map(_NOT_A_NAME.fullmatch, names)):
        return False
    heading = plain(column.heading)
    if not is_of_establishment(column, rows):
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
