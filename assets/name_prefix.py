"""The prefix that keeps a project's names apart from all others in one Dagster instance."""

import re
from dataclasses import dataclass

import dagster as dg

from makeuse.core.errors import RefusalError


@dataclass(frozen=True)
class Prefix:
    text: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"([A-Za-z][A-Za-z0-9_]{0,39})?", self.text):
            raise RefusalError(
                f"The prefix cannot be {self.text!r}. Begin with a letter, and use at most 40 letters, digits and "
                "underscores, such as nova_scotia."
            )

    def name(self, plain: str) -> str:
        return f"{self.text}_{plain}" if self.text else plain

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([self.text, asset] if self.text else asset)


NO_PREFIX = Prefix()
