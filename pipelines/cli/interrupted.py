"""Say what an interrupted command had published. The disk is asked, since the work may have been another process's."""

from contextlib import suppress
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.warehouse.layout import MANIFEST, Layout
from makeuse.warehouse.switch_log import FOUND, logged, read_log, read_switch


class Watch:
    """Notes the state of a project's records when a command starts."""

    def __init__(self, root: Path | None) -> None:
        self.layout = Layout(root) if root else None
        self.before = _facts(self.layout) if self.layout else {}

    def account(self) -> str:
        if self.layout is None:
            return "What was published before is unchanged."
        changes = [text for key, text in _facts(self.layout).items() if key not in self.before]
        if pending := read_switch(self.layout.pending):
            from makeuse.warehouse.switching import half_done

            try:
                changes.append(half_done(self.layout, pending))
            except (RefusalError, OSError):
                changes.append(f"A publication of {pending.partition} is unfinished. `makeuse build` finishes it.")
        if not changes:
            return "What was published before is unchanged."
        return "\n  ".join(["This had happened by then:", *changes])


def _facts(layout: Layout) -> dict[object, str]:
    """A sentence for each switch and release, and for each year's interregional tables, under what identifies it."""
    facts: dict[object, str] = {}
    with suppress(OSError):
        for partition in logged(layout):
            facts |= {each: each.outcome for each in read_log(layout, partition).switches if each.action != FOUND}
        for path in sorted(layout.interregional.glob(f"*/{MANIFEST}")):
            facts[path, path.stat().st_mtime_ns] = f"The interregional tables of {path.parent.name} are published."
        for path in sorted(layout.releases.glob("*/*/[0-9]*")):
            facts[path] = f"{path.parent.parent.name} {path.parent.name}: version {path.name.lstrip('0')} is released."
    return facts
