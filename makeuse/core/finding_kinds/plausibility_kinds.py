"""Findings about whether the finished tables are believable."""

from makeuse.core.finding_kinds.kind_declarations import Kind

KINDS: tuple[Kind, ...] = ()
