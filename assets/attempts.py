"""One attempt at a region and year: every stage in turn, and how far it came."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import dagster as dg

from makeuse.assets.failures import guarded
from makeuse.assets.silence import silenced
from makeuse.compilation.compilation_stages import EXTRACTS_VALID
from makeuse.core.errors import RefusalError
from makeuse.core.identities import CheckResult
from makeuse.core.memory_shortage import is_short_of_memory
from makeuse.core.outcome import Outcome
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.core.stages import Outcomes, Stage, run_stages
from makeuse.expectations.provisional_verdicts import with_suites
from makeuse.stage_lists import BUILD_STAGES, YEAR_STAGES
from makeuse.warehouse.held_builds import HeldError
from makeuse.warehouse.staging import Run
from makeuse.warehouse.switching import SwapError

_IN_HAND: ContextVar[tuple[Partition, Outcomes] | None] = ContextVar("in_hand", default=None)


@contextmanager
def in_hand(partition: Partition, computed: Outcomes) -> Iterator[None]:
    """What stages have computed from the files as they stand. A run in this block judges it without computing it again.

    A stage that asks for verdicts as it goes is run all the same, so that they are Great Expectations'.
    """
    kept = {s.name: computed[s.name] for s in BUILD_STAGES if s.name in computed and "judge" not in s.parameters}
    token = _IN_HAND.set((partition, kept))
    try:
        yield
    finally:
        _IN_HAND.reset(token)


@dataclass
class Attempt:
    """`outcomes` are those of the stages that ran. Without a `failure`, all did and the result is published.

    It `is_refused` if the same inputs would fail again, which a lack of disk or memory does not show. `warning` says
    which of the years or regions that it follows are not up to date.
    """

    run: Run
    outcomes: Outcomes = field(default_factory=dict)
    failure: dg.Failure | None = None
    is_refused: bool = False
    warning: str = ""


def attempt(run: Run, say: Callable[[str], None], *, captured: bool) -> Attempt:
    """`say` hears of each stage as it begins. Where printed output is `captured`, the stages print nothing."""
    stages = YEAR_STAGES if run.partition.region == ALL_REGIONS else BUILD_STAGES
    made, begun = Attempt(run), [stages[0]]
    given = held[1] if (held := _IN_HAND.get()) and held[0] == run.partition else {}

    def begin(stage: Stage, done: Outcomes) -> None:
        silence.close()
        made.outcomes, begun[0] = done, stage
        say(f"[{len(done) + 1:2}/{len(stages)}] {run.partition}: {stage.name.replace('_', ' ')}")
        if captured:
            silence.enter_context(silenced())

    try:
        with ExitStack() as silence:
            with_suites(lambda judge: run_stages(stages, run, given, stages[-1].name, judge, begin), run.discard)
    except Exception as error:
        made.is_refused = not (isinstance(error, HeldError | SwapError | OSError) or is_short_of_memory(error))
        behind = [made.outcomes[n] for n in (*begun[0].upstream(stages), begun[0].name) if n in made.outcomes]
        try:
            with guarded(run, begun[0].name, behind):
                raise
        except dg.Failure as failure:
            made.failure = dg.Failure(failure.description, allow_retries=False)  # With no trace of its cause.
        if EXTRACTS_VALID in begun[0].suites and not made.outcomes and (places := _faulty_extracts(error)):
            # The readers refuse what this check looks for, before its suite can see it.
            verdict = CheckResult(EXTRACTS_VALID.name, False, 0.0, places, EXTRACTS_VALID.description)
            made.outcomes = {begun[0].name: Outcome(None, checks=(verdict,))}
    finally:
        run.discard()
    return made


def _faulty_extracts(error: Exception) -> tuple[str, ...]:
    places = (problem.place for problem in error.problems) if isinstance(error, RefusalError) else ()
    return tuple(dict.fromkeys(place for place in places if place.startswith("extracts/")))
