"""What every survey's description, `surveys/<name>.toml`, may say: where its files are, and how to read a figure."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import named_sections, pairs, setting, texts

Silence = Literal["zero", "missing"]


@dataclass(frozen=True)
class Source:
    path: tuple[str, ...] = texts(
        "Files, patterns such as `costs_*.dta`, or folders, from `extracts/<region>/<year>/`. `{year}` and `{region}` "
        "stand for those being built. All that match are stacked."
    )
    members: tuple[str, ...] = texts("In a zip file, the members to stack, as names or patterns.")
    sheets: tuple[str, ...] = texts("In a workbook, the sheets to stack, as names or patterns.")
    header: int | None = setting(None, "The line of the headings. When unset, it is looked for.", minimum=1)
    first_line: int | None = setting(None, "The first line of data, if labels stand below the headings.", minimum=2)
    absent: Silence | None = setting(
        None,
        "What the figures are of a respondent that only the survey's other files have, and of a column that only some "
        "of the stacked files have. When unset, either is refused, but in a file with a row for each item or "
        "purchase, a household or a plant that answered elsewhere has zero.",
    )
    rename: dict[str, str] = pairs("Headings in these files, each with the name that the description uses for it.")

    def __post_init__(self) -> None:
        if self.header and self.first_line and self.first_line <= self.header:
            raise ValueError("'first_line' must come after 'header'.")


@dataclass(frozen=True)
class Description:
    kind: Literal["business", "households"] = setting("business", "Who answers the survey.")
    title: str = setting("", "The survey's name, for people.")
    scale: float | None = setting(
        None, "Currency per unit of the files' figures: 1000 if they are in thousands. It must be given.", minimum=1e-9
    )
    missing: tuple[str, ...] = texts('Marks for a figure that is not known, such as `["NA", -9]`.')
    zero: tuple[str, ...] = texts('Marks for a figure that is zero, such as `"-"`.')
    blank: Silence | None = setting(None, "What an empty cell among the figures is. When unset, one is refused.")
    decimal: Literal["auto", ".", ","] = setting("auto", "The decimal mark, in place of that under `[reading]`.")
    encoding: str = setting("auto", "The code page, in place of that under `[reading]`.")
    ignored: tuple[str, ...] = texts("Columns that are not needed, as names or patterns.")
    files: dict[str, Source] = named_sections(Source, "One table of the survey, under a name of your choice.")
    keep: dict[str, tuple[str, ...]] = pairs(
        'Columns, each with the values or patterns of the rows to keep, as in `year = "{year}"`.', several=True
    )
    drop: dict[str, tuple[str, ...]] = pairs(
        'Columns, each with the values or patterns of the rows to leave out. `""` is an empty cell.', several=True
    )
