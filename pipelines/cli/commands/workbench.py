"""Serve the analysts' web page: find a wrong cell, correct it, see the result and publish.

It listens on this machine only, needs no network, and admits only those who have the token in the address that it
prints. Ctrl-C stops it. Drafts are kept.
"""

import argparse
from contextlib import suppress

from makeuse.pipelines.cli.arguments import add_partition, add_port, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser, "the page opens on the latest when left out")
    parser.add_argument("--author", metavar="NAME", default="", help="whose draft it opens; it asks when left out")
    add_port(parser, 3100)


def run(arguments: argparse.Namespace) -> None:
    from makeuse.core.partitions import matching
    from makeuse.files.project_files import list_partitions
    from makeuse.files.settings_file import read_settings
    from makeuse.pipelines.server.listening import listen, stop_on_signals
    from makeuse.pipelines.server.tokens import required_token
    from makeuse.pipelines.startup import ONE_COMMAND

    root = arguments.project.resolve()
    read_settings(root)  # A folder that is no project is refused as such.
    known = matching(
        list_partitions(root), arguments.region, arguments.year, f"folder of extracts in {root / 'extracts'}"
    )
    with listen(arguments.port) as listener, suppress(KeyboardInterrupt):
        token = required_token()
        stop_on_signals()
        ONE_COMMAND.clear()  # This process stays, and must go on collecting its garbage.
        from makeuse.pipelines.workbench.open_years import OpenYears
        from makeuse.pipelines.workbench.web_app import serve

        serve(
            OpenYears(root, max(known, key=lambda partition: partition.year)), listener, token, arguments.author.strip()
        )
