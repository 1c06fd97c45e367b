"""A year kept in memory up to the ledger, so that a correction can be tried without reading anything again."""

from collections import deque
from dataclasses import replace
from pathlib import Path
from threading import RLock
from typing import Any

import pandas as pd

from makeuse.compilation.chain import Compiled
from makeuse.compilation.commodity_balances import measure_gaps
from makeuse.compilation.compilation_stages import (
    COMPILATION,
    adjusted_estimates,
    balanced_tables,
    input_outcome,
    project_inputs,
)
from makeuse.compilation.dropped_entries import AGAINST_PUBLISHED, dropped_entries
from makeuse.compilation.previous_year import load_inputs
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError
from makeuse.core.identities import Judge
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.partitions import Partition
from makeuse.core.stages import Memory, run_stages
from makeuse.files.input_listing import surroundings
from makeuse.files.one_look import one_look
from makeuse.files.project_files import with_new_ledger
from makeuse.warehouse.builds import current_builds
from makeuse.warehouse.freshness import beyond_ledger, fingerprint
from makeuse.warehouse.staging import Run, reviewed_findings

_BEFORE_LEDGER = [stage.name for stage in COMPILATION[1 : COMPILATION.index(adjusted_estimates)]]
_AFTER_LEDGER = [stage.name for stage in COMPILATION[COMPILATION.index(adjusted_estimates) + 1 :]]
_EFFECT = ["table", "row", "column", "action", "value", "line"]


class Preview:
    """The tables under one ledger. `valued` is before balancing, and the rest is worked out when first asked for."""

    def __init__(self, inputs: Inputs, memory: Memory) -> None:
        self.memory, self._lock = memory, RLock()
        self._given = {project_inputs.name: input_outcome(inputs)}
        self._run = Run(inputs.root, Partition(inputs.region, inputs.year))
        self._refusal: RefusalError | None = None
        self._is_tried = False
        compiled = self._until("residuals")
        self.inputs: Inputs = compiled.inputs
        self.valued: Valued = compiled["residuals"]
        self.surveyed = compiled.tables  # With the surveys' own tables, down to each return.
        self.gaps = measure_gaps(self.valued)

    def _until(self, stage: str) -> Compiled:
        with self._lock:
            return Compiled(run_stages(COMPILATION, self._run, self._given, stage, memory=self.memory))

    @property
    def reviewed(self) -> Compiled:
        """As far as the `gaps` stage, with its findings."""
        return self._until("gaps")

    @property
    def solved(self) -> Outcome[Accounts]:
        """The balanced tables, with their identities checked but no warnings yet. Raises their refusal."""
        if refusal := self.refusal:
            raise RefusalError(*refusal.problems)
        return self.memory.computed[balanced_tables.name]

    @property
    def balanced(self) -> Compiled:
        """The same with the findings of every stage so far."""
        if refusal := self.refusal:
            raise RefusalError(*refusal.problems)
        return self._until(balanced_tables.name)

    @property
    def refusal(self) -> RefusalError | None:
        with self._lock:
            if not self._is_tried:
                try:
                    self._solve()
                except RefusalError as refusal:
                    self._refusal = RefusalError(*refusal.problems)
                self._is_tried = True
            return self._refusal

    def _solve(self) -> None:
        """The `gaps` stage only reviews what it hands on, so the balance need not wait for it."""
        computed, done = self.memory.computed, self._until("residuals")
        if balanced_tables.name not in computed:
            computed[balanced_tables.name] = balanced_tables.compute(self.inputs, done["imputed_returns"], self.valued)
        measured = computed[balanced_tables.name].measured
        if not all(Judge().lines(check, lines).passed for check, lines in measured.items()):
            self._until(balanced_tables.name)

    @property
    def findings(self) -> pd.DataFrame:
        """With their severities and acceptances, as far as the tables get."""
        accounts = self.valued.accounts if self.refusal else self.balanced.accounts
        compiled = self.reviewed if self.refusal else self.balanced
        return reviewed_findings(self.inputs, accounts, compiled.outcomes.values())


class WarmYear:
    """One region and year of a project. Every call hashes its files, and reads them again if any has changed."""

    def __init__(self, root: Path, partition: Partition) -> None:
        self.root, self.partition = root, partition
        self._lock = RLock()
        self._state: tuple[Any, ...] | None = None
        self._read: Inputs | RefusalError | None = None
        self._on_file: Preview | None = None
        self._base = Memory()
        self._base_of: object = None
        self._recent: deque[tuple[object, Preview]] = deque(maxlen=3)

    def inputs(self) -> Inputs:
        """The same object until a file changes, or another version is published."""
        with self._lock:
            if (state := self._look()) != self._state or self._read is None:
                self._on_file = None
                try:
                    self._read = self._quickly(state) or load_inputs(self.root, self.partition)
                except RefusalError as refusal:
                    self._read = RefusalError(*refusal.problems)
                self._state = state
            if isinstance(self._read, RefusalError):
                raise RefusalError(*self._read.problems)
            return self._read

    def _quickly(self, state: tuple[Any, ...]) -> Inputs | None:
        """Where only the ledger or the published version is another, and nothing has to be said of that."""
        inputs = self._read
        if not isinstance(inputs, Inputs) or self._state is None or state[1] != self._state[1]:
            return None
        changed = {name for name in {*state[0], *inputs.hashes} if state[0].get(name) != inputs.hashes.get(name)}
        if changed - {inputs.files.get("ledger")} or any(each.kind in AGAINST_PUBLISHED for each in inputs.findings):
            return None
        again = with_new_ledger(inputs) if changed else replace(inputs)
        return None if again is None or dropped_entries(again) else again

    @one_look()
    def _look(self) -> tuple[Any, ...]:
        published = [build.manifest.run_id for build in current_builds(self.root, [self.partition])]
        return fingerprint(self.root, self.partition), surroundings(self.root, self.partition.year), published

    def preview(self) -> Preview:
        """Under the ledger as it is on file. Raises the refusal of an entry that cannot apply."""
        with self._lock:
            inputs = self.inputs()
            self._on_file = self._on_file or self.preview_of(inputs)
            return self._on_file

    def preview_of(self, inputs: Inputs) -> Preview:
        """For what `inputs()` gave, with any ledger."""
        sources = {name: inputs.hashes[name] for name in beyond_ledger(list(inputs.hashes))}
        # A long classification keeps only the codes that are named, so the ledger can widen the tables.
        codes = input_outcome(inputs).value.classifications
        base_of = sources, codes.inputs.tolist(), codes.purchasers.tolist()
        with self._lock:
            memory = self._base.of(_BEFORE_LEDGER if base_of == self._base_of else ())
            # A draft that is submitted, or a ledger that is published, has been balanced already.
            for of, known in self._recent:
                if of == base_of and known.inputs.ledger[_EFFECT].equals(inputs.ledger[_EFFECT]):
                    memory.computed.update(known.memory.of(_AFTER_LEDGER).computed)
        try:
            preview = Preview(inputs, memory)
            with self._lock:
                self._recent.append((base_of, preview))
            return preview
        finally:
            with self._lock:
                self._base, self._base_of = memory.of(_BEFORE_LEDGER), base_of
