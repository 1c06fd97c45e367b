"""The record of why a build was refused. It stays in the warehouse, because its messages may quote values."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from makeuse.core.errors import Problem
from makeuse.core.findings import Finding
from makeuse.core.partitions import Partition
from makeuse.warehouse.closed_folders import make_folders, settle
from makeuse.warehouse.layout import REPORT, Layout

RECORD = "refusal.json"


@dataclass(frozen=True)
class Refusal:
    """`findings` come from the stages that fed the one which stopped. `detail` is the traceback of our own fault."""

    region: str
    year: int
    run_id: str
    started: str
    stage: str
    problems: tuple[Problem, ...]
    findings: tuple[Finding, ...] = ()
    detail: str = ""


def record_refusal(root: Path, refusal: Refusal, report: str) -> Path:
    """Write the record and its report, and return the report's path."""
    folder = Layout(root).refused(Partition(refusal.region, refusal.year))
    make_folders(folder)
    (folder / RECORD).write_text(json.dumps(asdict(refusal), indent=2, ensure_ascii=False), encoding="utf-8")
    (folder / REPORT).write_text(report, encoding="utf-8")
    settle(folder)
    return folder / REPORT


def last_refusal(root: Path, partition: Partition) -> Refusal | None:
    """Why the latest attempt failed, unless one has succeeded since."""
    try:
        stored = json.loads((Layout(root).refused(partition) / RECORD).read_text(encoding="utf-8"))
        stored["problems"] = tuple(Problem(**problem) for problem in stored["problems"])
        stored["findings"] = tuple(Finding(**finding) for finding in stored["findings"])
        return Refusal(**stored)
    except (OSError, ValueError, KeyError, TypeError):
        return None
