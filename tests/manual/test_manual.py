import re
import runpy
import shlex
from pathlib import Path

import pytest
from in_process import without_dagster
from support import write

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
BLOCK = re.compile(r"(?:^`([^`\n]+)`\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", sorted(DOCS.glob("tutorial-*.md")), ids=lambda page: page.stem)
def test_a_tutorials_commands_print_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed, shown = "", 0
    for name, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            write(tmp_path, {name: text})
        elif language == "sh":
            results = [without_dagster(*shlex.split(line)[1:]) for line in text.splitlines()]
            assert [result.err for result in results if result.status] == []
            printed = "".join(result.out for result in results)
        else:
            assert [line for line in text.splitlines() if squeezed(line) not in squeezed(printed)] == [], printed
            shown += 1
    assert shown


def test_the_reference_pages_are_current():
    for name, text in runpy.run_path(str(DOCS / "generate.py"))["pages"]().items():
        assert (DOCS / name).read_text(encoding="utf-8") == text, "run `make docs`"


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    links = {
        page: {(page.parent / link).resolve() for link in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text("utf-8"))}
        for page in (ROOT / "README.md", *DOCS.glob("*.md"))
    }
    assert [(page.name, link) for page, found in links.items() for link in found if not link.exists()] == []
    assert set(DOCS.glob("*.md")) <= links[ROOT / "README.md"]
