"""Serve Dagster's web UI for this project, and run its schedule and sensors.

It listens on this machine only and keeps its state in the project's .dagster folder. While it runs, new or changed
extracts and ledgers are built, and published unless they are held for review.
With `ui_token = true`, it admits only those who have the token in the address that it prints. Ctrl-C stops it.
"""

import argparse
from contextlib import suppress
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.pipelines.cli.arguments import add_port, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_port(parser, 3000)


def run(arguments: argparse.Namespace) -> None:
    from makeuse.files.settings_file import read_settings
    from makeuse.pipelines.cron_lines import check_cron
    from makeuse.pipelines.server.listening import listen, stop_on_signals
    from makeuse.pipelines.server.tokens import token_for
    from makeuse.warehouse.closed_folders import shared_lock
    from makeuse.warehouse.layout import Layout

    root: Path = arguments.project
    for warning in check_cron(root):
        print(f"Warning: {warning}")
    try:
        held = shared_lock(Layout(root).dagster / "ui.lock").acquire(timeout=0)
    except TimeoutError:
        raise RefusalError(f"`makeuse ui` is already running for {root}. Use that one, or stop it first.") from None
    with held, suppress(KeyboardInterrupt):
        listen(arguments.port).close()
        token = token_for(read_settings(root))
        stop_on_signals()
        from makeuse.pipelines.server.supervisor import serve

        serve(root, arguments.port, token)
