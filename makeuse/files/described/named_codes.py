"""The project's codes that a description names: each itself, by its level's code, or by a pattern."""

from collections.abc import Iterable

from makeuse.core.classifications import Classifications
from makeuse.core.errors import suggestion
from makeuse.core.settings.description_keys import Description
from makeuse.core.words import quoted
from makeuse.files.described.descriptions import DescribedSurvey
from makeuse.files.described.name_patterns import fitting
from makeuse.files.settings_file import Key


def named_codes(
    survey: DescribedSurvey[Description], key: Key, names: Iterable[str], codes: Classifications, *dimensions: str
) -> list[str]:
    """A pattern fits codes of the first classification only, so `*` is every commodity and no primary input."""
    names = list(names)
    every = codes.codes(*dimensions)
    groups = {name: [name] for name in names} if all(name in every for name in names) else codes.groups(*dimensions)
    found: list[str] = []
    for name in names:
        members = groups[name] if name and name in groups else fitting(codes.frame(dimensions[0]).index, [name])
        if not members:
            message = f"{quoted(name)} is neither a code in {' or '.join(dimensions)} nor a level's code."
            survey.refuse(key, message + suggestion(name[:60], filter(None, groups)))
        found += members
    return list(dict.fromkeys(found))
