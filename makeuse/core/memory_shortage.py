"""Know a lack of memory, in whichever library's words it comes."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

SHORT_OF_MEMORY = "There is not enough memory."
MEMORY_ADVICE = (
    "Close other programs, raise any limit on this process, or use a machine with more memory. "
    "Tables need memory in proportion to their industries times their commodities."
)
# Arrow, DuckDB, HiGHS and the loader of libraries raise other errors than MemoryError too.
_WORDS = re.compile(
    r"Out of Memory Error|.{0,80}\b(std::bad_alloc|Failed to launch worker thread)"
    r"|can't start new thread|.{0,400}: failed to map segment from shared object"
)


def is_short_of_memory(error: BaseException | None) -> bool:
    """Also where the error was caught and worded as something else, such as a damaged file."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if not type(error).__module__.startswith("makeuse") and _WORDS.match(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


@contextmanager
def as_memory_error() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if is_short_of_memory(error):
            raise MemoryError from None
        raise
