"""Parse the command line, run the command, and return its exit status."""

import argparse
import errno
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence

from makeuse.core.errors import RefusalError
from makeuse.core.memory_shortage import MEMORY_ADVICE, SHORT_OF_MEMORY, as_memory_error
from makeuse.core.version import VERSION
from makeuse.pipelines.cli import commands
from makeuse.pipelines.cli.interrupted import Watch
from makeuse.pipelines.startup import ONE_COMMAND, collect_rarely


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="makeuse", description="Compile balanced Make and Use tables and their models.")
    top.add_argument("--version", action="version", version=f"makeuse {VERSION}")
    choices = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        summary = module.__doc__ or ""
        # A trailing underscore keeps a module's name clear of Python's keywords.
        command = choices.add_parser(found.name.rstrip("_"), help=summary.splitlines()[0], description=summary)
        module.add_arguments(command)
        command.set_defaults(run=module.run, usage_error=command.error)
    return top


def _print_any_text() -> None:
    """Under cron or on Windows, the locale may have no way to write a title."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")


def _is_closed_pipe(error: OSError) -> bool:
    """Windows calls it an invalid argument, as it does much else. If the output is at fault, it fails again."""
    if sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename:
        try:
            sys.stdout.flush()
        except OSError:
            return True
    return isinstance(error, BrokenPipeError)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 the data was refused or a check failed, 2 wrong usage."""
    if argv is None:  # The process is ours, and not a caller's.
        ONE_COMMAND.set()
        # OpenBLAS's idle threads would spin on the core that Great Expectations is using.
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
        collect_rarely()
        _print_any_text()
    arguments = parser().parse_args(argv)
    watch = Watch(getattr(arguments, "project", None))
    try:
        with as_memory_error():
            status = int(arguments.run(arguments) or 0)
        sys.stdout.flush()
    except MemoryError:
        print(f"{SHORT_OF_MEMORY} {watch.account()} {MEMORY_ADVICE}", file=sys.stderr)
    except RefusalError as refusal:
        print(refusal, file=sys.stderr)
    except OSError as error:
        if _is_closed_pipe(error):
            # The reader, such as `head`, has all it wants; keep Python from complaining at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        print(f"{error.filename or 'A file'} could not be used: {error.strerror or error}.", file=sys.stderr)
    except KeyboardInterrupt:
        print(f"Interrupted. {watch.account()}", file=sys.stderr)
        return 130
    else:
        return status
    return 1
