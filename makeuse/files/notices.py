"""What reading has to say about a file: problems that refuse it, findings, and the account of what was used."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Literal, NamedTuple, TypeVar

from makeuse.core.errors import Problem
from makeuse.core.finding_kinds import reading_kinds
from makeuse.core.finding_kinds.kind_declarations import WARNING
from makeuse.core.findings import Finding

T = TypeVar("T")
Part = Literal["file", "sheet", "column", "rows", "cells"]
MOST = 20
WARNING_LABEL = "Warning: "


def reading_warnings(findings: Iterable[Finding]) -> list[str]:
    """The warnings about the input files, which may explain why a later stage refused them."""
    kinds = {kind.name for kind in reading_kinds.KINDS if kind.severity == WARNING and not kind.material}
    return [WARNING_LABEL + finding.message for finding in findings if finding.kind in kinds]


class AccountEntry(NamedTuple):
    """One row of the table `input_account`."""

    file: str
    sheet: str
    part: Part
    name: str
    used: bool
    warning: bool
    reason: str
    size: int
    amount: float


@dataclass(frozen=True)
class Notices:
    """`doubts` repeats the warnings among the findings, as they are listed beside a refusal that they may explain."""

    file: str
    problems: list[Problem] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    doubts: list[Problem] = field(default_factory=list)
    account: list[AccountEntry] = field(default_factory=list)
    sheet: str = ""

    def at(self, file: str, sheet: str = "") -> "Notices":
        """The same lists, for another file or sheet."""
        return replace(self, file=file, sheet=sheet)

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

    def warn(self, kind: str, part: str, message: str, line: int | None = None, amount: float = 0.0) -> None:
        """A finding that a number may mean something other than what it was taken for.

        Its code is the file and the `part` of it, so that accepting one warning accepts no other.
        """
        place = Problem(message, self.file, line and int(line))
        self.findings.append(Finding(kind, f"{self.file}: {part}" if part else self.file, float(amount), str(place)))
        self.doubts.append(Problem(WARNING_LABEL + str(place)))

    def record(
        self,
        part: Part,
        name: str,
        reason: str = "",
        *,
        used: bool = False,
        warning: bool = False,
        size: int = 1,
        amount: float = float("nan"),
    ) -> None:
        """Enter a part of the file in the account."""
        self.account.append(AccountEntry(self.file, self.sheet, part, name, used, warning, reason, int(size), amount))

    def refusals(self) -> list[Problem]:
        """The problems, file by file, and then the warnings. Empty if nothing is refused."""
        files = list(dict.fromkeys(problem.file for problem in self.problems))
        problems = sorted(dict.fromkeys(self.problems), key=lambda problem: files.index(problem.file))
        return problems and [*problems, *dict.fromkeys(self.doubts)]
