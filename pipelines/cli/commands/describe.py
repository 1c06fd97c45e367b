"""Draft the description of a survey from its raw files.

The draft, surveys/NAME.toml, lists every column with its label and a guess at what it is for. It holds no reported
figure, and cannot be built until each "?" in it is answered. An existing description is never replaced.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_files, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_files(parser, "the survey's files, or a folder of them")
    parser.add_argument("--name", help="the survey's name; that of the first file when left out")
    parser.add_argument("--kind", choices=("business", "households"), help="who answers it; guessed when left out")


def run(arguments: argparse.Namespace) -> None:
    from makeuse.core.errors import listed
    from makeuse.core.words import printable
    from makeuse.files.drafting.draft_files import write_draft

    draft = write_draft(arguments.project, arguments.files, arguments.name, arguments.kind)
    print(f'Wrote {draft.file}. Answer its {draft.open_choices:,} choices marked "?", and check its guesses.')
    if draft.outside:
        print(f"Put these in extracts/<region>/<year>/: {printable(listed(path.name for path in draft.outside))}.")
    print("Then run `makeuse check` on the project.")
