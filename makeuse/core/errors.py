"""The one error that users meet: a refusal that says where the trouble is and what to do."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing to mend. The message may quote a confidential value; the place never does."""

    message: str
    file: str | None = None
    line: int | None = None
    column: str | None = None

    @property
    def place(self) -> str:
        parts = (self.file, self.line and f"line {self.line}", self.column and f"column {self.column}")
        return ", ".join(part for part in parts if part)

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class RefusalError(Exception):
    """The data cannot give a trustworthy result. The command line prints it and exits 1."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def listed(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, cut short after `most`."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(text: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known name, with a leading space; empty when nothing is near."""
    names = sorted(known)
    stripped = [name for name in names if name != text and name.lstrip("0") == text.lstrip("0")]
    if stripped:
        return f" Did you mean '{stripped[0]}'? Excel drops leading zeros unless the column is formatted as text."
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(text.casefold(), folded, n=1, cutoff=0.5)
    return f" Did you mean '{folded[near[0]]}'?" if near else ""


def amount_text(value: float) -> str:
    """An amount as a person would write it: thousands separated, no needless decimals."""
    if value and abs(value) < 1:
        return f"{value:.3g}"
    return f"{value + 0.0:,.2f}".rstrip("0").rstrip(".")
