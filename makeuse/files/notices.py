"""What reading has to say about one file."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

from makeuse.core.errors import Problem
from makeuse.core.findings import Finding

T = TypeVar("T")
MOST = 20


@dataclass(frozen=True)
class Notices:
    file: str
    problems: list[Problem] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def at(self, file: str) -> "Notices":
        """The same lists, for another file."""
        return Notices(file, self.problems, self.findings)

    def refuse(self, message: str, line: int | None = None, column: str | None = None) -> None:
        self.problems.append(Problem(message, self.file, None if line is None else int(line), column))

    def refuse_each(self, cases: Collection[T], say: Callable[[T], tuple[str, int | None, str | None]]) -> None:
        """Problems of one kind: the first few in full, and a count of the rest."""
        column = None
        for case in islice(cases, MOST):
            message, line, column = say(case)
            self.refuse(message, line, column)
        if len(cases) > MOST:
            self.refuse(f"There are {len(cases) - MOST:,} more problems like the last.", None, column)

    def note(self, kind: str, code: str, message: str, line: int | None = None, amount: float = 0.0) -> None:
        self.findings.append(Finding(kind, code, float(amount), str(Problem(message, self.file, line and int(line)))))
