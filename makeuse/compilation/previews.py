"""A year kept in memory up to the ledger, so that a correction can be tried without reading anything again."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from makeuse.compilation.chain import Compiled, compile_inputs
from makeuse.compilation.commodity_balances import measure_gaps
from makeuse.compilation.previous_year import load_inputs
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition


@dataclass(frozen=True, eq=False)
class Preview:
    """The tables under one ledger. `valued` is before balancing, and the rest is worked out when first asked for."""

    inputs: Inputs
    valued: Valued

    @cached_property
    def gaps(self) -> pd.DataFrame:
        return measure_gaps(self.valued)

    @cached_property
    def reviewed(self) -> Compiled:
        """As far as the `gaps` stage, with its findings."""
        return compile_inputs(self.inputs, until="gaps")

    @cached_property
    def balanced(self) -> Compiled:
        """Raises the refusal of tables that cannot balance."""
        return compile_inputs(self.inputs)


class WarmYear:
    """One region and year of a project, read again only when its files change."""

    def __init__(self, root: Path, partition: Partition) -> None:
        self.root, self.partition = root, partition

    def inputs(self) -> Inputs:
        """As the files stand now, with the ledger."""
        return load_inputs(self.root, self.partition)

    def preview(self, ledger: pd.DataFrame | None = None) -> Preview:
        """Under these rows, or else the ledger as it is on file. Raises the refusal of an entry that cannot apply."""
        inputs = self.inputs()
        inputs = inputs if ledger is None else replace(inputs, ledger=ledger)
        compiled = compile_inputs(inputs, until="residuals")
        return Preview(compiled.inputs, compiled["residuals"])
