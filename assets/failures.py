"""How a stage fails: the whole story goes to the warehouse, and Dagster hears only where to find it."""

import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dagster as dg

from makeuse.core.errors import Problem, RefusalError, listed
from makeuse.core.memory_shortage import MEMORY_ADVICE, SHORT_OF_MEMORY, as_memory_error
from makeuse.core.outcome import Outcome, findings_so_far
from makeuse.reports.html.pages import refusal_report
from makeuse.warehouse.held_builds import HeldError
from makeuse.warehouse.refusal_records import RECORD, Refusal, record_refusal
from makeuse.warehouse.staging import Run
from makeuse.warehouse.switching import SwapError


@contextmanager
def guarded(run: Run, stage: str, upstream: Iterable[Outcome[Any]]) -> Iterator[None]:
    """Any exception's text may quote a confidential value, so none reaches the event log."""
    detail = ""
    try:
        with as_memory_error():
            yield
    except MemoryError:
        headline = SHORT_OF_MEMORY
        problems: tuple[Problem, ...] = (Problem(f"{headline} It ran out in {stage}. {MEMORY_ADVICE}"),)
    except (HeldError, SwapError) as stopped:
        run.discard()
        raise dg.Failure(str(stopped), allow_retries=False) from None
    except RefusalError as refusal:
        problems = refusal.problems
        places = listed(dict.fromkeys(problem.place for problem in problems if problem.place))
        headline = f"The data was refused: {places}." if places else "The data was refused."
    except OSError as error:
        headline = f"{error.filename or 'The warehouse'} could not be used: {error.strerror or error}."
        problems = (Problem(f"{headline} Check the disk's free space and permissions, then build again."),)
    except Exception as error:
        headline = f"makeuse itself failed in {stage} ({type(error).__name__})."
        problems, detail = (
            (Problem(f"{headline} The details are in {RECORD}, beside the report."),),
            traceback.format_exc(),
        )
    else:
        return
    run.discard()
    record = Refusal(*run.partition, run.run_id, run.started, stage, problems, findings_so_far(upstream), detail)
    with suppress(OSError):  # On a full disk the headline is all that can be kept.
        headline += (
            f" Nothing was published. The reasons are in {record_refusal(run.root, record, refusal_report(record))}"
        )
    raise dg.Failure(headline, allow_retries=False) from None
