"""Start an empty project with commented templates.

Files that are already there are left as they are.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)


def run(arguments: argparse.Namespace) -> None:
    from makeuse.core.errors import RefusalError, listed
    from makeuse.files.folders import entries
    from makeuse.files.templates import project_templates

    root = arguments.project
    if root.exists() and not root.is_dir():
        raise RefusalError(f"{root} is a file. Name a folder for the project.")
    for folder in ("extracts", "adjustments"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    templates, kept = project_templates(), []
    for name, text in templates.items():
        path = root / name
        path.parent.mkdir(exist_ok=True)
        # A template beside the same table in another format would only get in its way.
        if (
            path.exists()
            or path.is_symlink()
            or any(p.stem.casefold() == path.stem for p in entries(path.parent) if path.suffix == ".csv")
        ):
            kept.append(name)
            continue
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    print(f"Wrote {len(templates) - len(kept)} files in {root}.")
    if kept:
        print(f"Left as they were: {listed(kept)}.")
    print(
        "Next:\n"
        "  1. Set the name, currency and scale in makeuse.toml.\n"
        "  2. List your codes in classifications/.\n"
        "  3. Copy the extracts that you need from templates/ to extracts/<region>/<year>/, and fill them in.\n"
        "     A survey's own files go there as they are, and `makeuse describe` drafts their description.\n"
        "  4. Run `makeuse check` and then `makeuse build` on the folder."
    )
