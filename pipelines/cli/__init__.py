"""The `makeuse` command."""

from makeuse.pipelines.cli.command_line import main

__all__ = ["main"]
