"""Text stays text in every CSV, and makeuse reads back what it wrote."""

import csv
import io
import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_process import built
from small import small
from support import makeuse, write

from makeuse.core.csv_text import as_written, csv_lines, csv_text
from makeuse.files.delimited import read_delimited

CODE, TITLE = "=2+5", '-Farms "and" @gardens'
TEXTS = st.text('=+-@"&,; a1\u00e9\uff1d', min_size=1, max_size=8).map(str.strip).filter(bool)


def cells(text):
    return [cell for row in csv.reader(io.StringIO(text, newline="")) for cell in row]


def is_run(cell):
    """Whether a spreadsheet would work out more than a constant."""
    constant = re.fullmatch(r'="([^"]|"")*"|-[\d.e+-]+', cell)
    return cell.lstrip()[:1] in tuple("=+-@\uff1d") and not constant


@given(st.lists(TEXTS, min_size=1, max_size=4))
def test_any_text_is_inert_and_reads_back(texts):
    frame = pd.DataFrame({"code": texts, "value": -1.5})
    for written in (csv_text(frame), "".join(csv_lines([frame.columns, *frame.to_numpy().tolist()]))):
        assert not any(map(is_run, cells(written)))
        grid = read_delimited(f"sep=,\n{written}".encode(), "file", "auto")
        assert [grid.row(row) for row in range(2, grid.height)] == [[text, "-1.5"] for text in texts]


def test_numbers_and_ordinary_text_are_untouched_and_no_line_break_starts_a_formula():
    assert next(csv_lines([[-2, -1e-9, "-3.5", "01", 'a "b"', None]])) == '-2,-1e-09,-3.5,01,"a ""b""",\n'
    assert cells(next(csv_lines([["a\r=1", "\t=1", "-1+2"]]))) == ["a\r=1", '="\t=1"', '="-1+2"']


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = small(tmp_path_factory.mktemp("formulas"))
    for path in root.rglob("*.csv"):
        text = re.sub(r"\b[Aa]\b", CODE, path.read_text())
        path.write_text(text.replace("Farms", '"{}"'.format(TITLE.replace('"', '""'))))
    write(root, {"shock.csv": f"commodity,value\n{CODE},-1\n", "costs.csv": "input,percent\nW,1\n"})
    built(root)
    return root


@pytest.mark.parametrize("command", ["symmetric", "impact shock.csv", "prices costs.csv", "sql FROM(codes)"])
def test_a_command_prints_no_formula(root, monkeypatch, command):
    monkeypatch.chdir(root)
    name, *rest = command.split()
    form = ["--format", "csv"] * (name != "symmetric")
    printed = cells(makeuse(name, ".", *(word.replace("(", " ").strip(")") for word in rest), *form).out)
    assert f'="{CODE}"' in printed
    assert not any(map(is_run, printed))


def test_an_export_keeps_quotation_marks_through_the_importer(root, tmp_path):
    assert makeuse("export", root, tmp_path / "out", "--format", "csv").status == 0
    files = sorted((tmp_path / "out").iterdir())
    assert not any(is_run(cell) for path in files for cell in cells(path.read_text("utf-8-sig")))
    result = makeuse("import", *files, "--into", tmp_path / "again")
    assert result.status == 0, result.err
    industries = cells((tmp_path / "again/classifications/industries.csv").read_text())
    assert not any(map(is_run, industries))
    assert {CODE, TITLE} <= set(map(as_written, industries))


def test_no_module_writes_csv_past_the_guard():
    top = Path(__file__).parents[2]
    sources = (path for folder in ("makeuse", "pipelines", "assets") for path in (top / folder).rglob("*.py"))
    writers = {path.name for path in sources if re.search(r"to_csv\(|csv\.\w*[wW]riter\(", path.read_text("utf-8"))}
    # The other two make text only to parse it, or to hash it.
    assert writers == {"csv_text.py", "given_tables.py", "drafts.py"}
