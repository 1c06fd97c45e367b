"""Whatever the bytes, the outcome is a table or a refusal."""

import contextlib
import csv
import io
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas import EXTRACTS
from makeuse.core.schemas.project_tables import CLASSIFICATIONS, CONCORDANCES, LEDGER
from makeuse.files.doubtful_waivers import DOUBTED
from makeuse.files.notices import Notices
from makeuse.files.project_files import read_inputs
from makeuse.files.settings_file import parse_settings
from makeuse.files.statements import Assumptions
from makeuse.files.table_reader import Context, parse_table
from makeuse.files.templates import settings_template

TABLES = [*EXTRACTS.values(), *CLASSIFICATIONS.values(), *CONCORDANCES.values(), LEDGER]
CODES = {
    "commodities": ["01", "02"],
    "industries": ["F", "M"],
    "final_demand": ["PE"],
    "primary_inputs": ["W"],
    "margins": ["trade"],
}
WORDS = [
    *("", "", "x", "01", "02", "F", "M", "PE", "W", "trade", "use", "lock", "Total", "all", "Subtotal", "Total final"),
    *(
        "0",
        "5",
        "-2.5",
        "1,234",
        "(3)",
        "1e400",
        "10%",
        "-",
        '"',
        "#",
        "# a",
        "Source: a",
        "é",
        "\\E",
        "level_S",
        "line",
    ),
]
cell = st.sampled_from(WORDS) | st.text(max_size=4)


ASSUMED = Assumptions(parse_settings(b'currency = "CAD"\n[confidentiality]'), "T", 2000, ("T", "NS"), has_margins=True)
HEADINGS = ["", "unit", "year", "base", "region", "weight", "months", "per", "company", "status", "sign", "prices", "a"]
MEANINGS = ["", "0", "1", "12.5", "1e300", "1999", "2000-01", "kt", "t", "$000", "USD", "week", "basic", "NS", "-", "é"]


def outcome(data, table, codes=CODES):
    notices = Notices("file")
    parsed = parse_table(data, table, Context(codes, assumed=ASSUMED), notices)
    assert parsed or notices.problems
    assert all(str(problem).isprintable() for problem in notices.problems)
    if notices.problems:
        return None
    assert [name for name in parsed.rows if name != DOUBTED] == [*table.names, "line"]
    for column in table.columns:
        if column.type == "number" and not (column.optional or column.blank or column.suppressible):
            assert np.isfinite(parsed.rows[column.name]).all()
    return parsed.rows


@pytest.mark.thorough
@settings(max_examples=100)
@given(
    st.sampled_from(TABLES), st.lists(st.lists(cell, max_size=7), max_size=6), st.sampled_from(",;\t"), st.booleans()
)
def test_any_cells_under_a_header(table, rows, delimiter, with_codes):
    text = "\n".join(delimiter.join(row) for row in [table.names, *rows])
    outcome(text.encode(), table, CODES if with_codes else {})


@settings(max_examples=50)
@given(
    st.lists(st.sampled_from(["F", "M", "PE", "Total", "Subtotal", "Total final", ""]), max_size=5),
    st.lists(st.sampled_from(["01", "02", "W", "Total", "Subtotal", "Total value added", "Note: a"]), max_size=5),
    st.lists(st.sampled_from(["", "x", "0", "5", "10", "-", "2.5"]), min_size=25, max_size=25),
    st.booleans(),
)
def test_any_matrix(top, side, values, with_codes):
    rows = [["", *top], *([label, *values[5 * i :][: len(top)]] for i, label in enumerate(side))]
    found = outcome("\n".join(map(",".join, rows)).encode(), EXTRACTS["use"], CODES if with_codes else {})
    if found is not None and with_codes:
        assert set(found["input"]) <= {"01", "02", "W"}


@pytest.mark.thorough
@settings(max_examples=150, deadline=None)
@given(
    st.sampled_from(TABLES),
    st.sampled_from(HEADINGS),
    st.lists(
        st.sampled_from(MEANINGS) | st.text(st.characters(categories=["L", "N"]), max_size=3), min_size=4, max_size=4
    ),
)
def test_any_extra_column_and_title(table, heading, texts):
    def record(row):
        pick = {"text": f"name{row}", "number": "1", "integer": "1", "boolean": "1"}
        return [(c.choices or CODES.get(c.codes and c.codes[0]) or [pick[c.type]])[0] for c in columns]

    columns = [column for column in table.columns if not column.optional]
    rows = [[texts[0]], [*(c.name for c in columns), heading], *([*record(row), texts[row]] for row in (1, 2, 3))]
    outcome("\n".join(map(",".join, rows)).encode(), table)


def damaged(data, edits):
    data = bytearray(data)
    for place, new in edits:
        data[place % len(data) : place % len(data) + 1] = new
    return bytes(data)


edits = st.lists(
    st.tuples(st.integers(0, 10**6), st.binary(min_size=1, max_size=1) | cell.map(str.encode)), min_size=1, max_size=4
)
FRAME = pd.DataFrame({"input": ["01", "02"], "purchaser": ["M", "PE"], "value": [1.5, 2.0]})


@pytest.mark.parametrize("form", ["csv", "excel", "parquet"])
def test_damaged_files(form):
    getattr(FRAME, f"to_{form}")(data := io.BytesIO(), index=False)
    assert len(outcome(data.getvalue(), EXTRACTS["use"])) == 2

    @given(edits)
    def run(changes):
        outcome(damaged(data.getvalue(), changes), EXTRACTS["use"])

    run()


@given(st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"PAR1", b"sep=", b"\xef\xbb\xbf"]), st.binary(max_size=60))
def test_any_bytes(start, rest):
    outcome(start + rest, EXTRACTS["use"])


@pytest.mark.thorough
def test_a_damaged_project(tmp_path):
    root = shutil.copytree(DATA / "tiny", tmp_path / "tiny", ignore=shutil.ignore_patterns("expected"))

    @settings(max_examples=15)
    @given(st.sampled_from(sorted(root.rglob("*.*"))), edits)
    def run(path, changes):
        path.write_bytes(damaged(original := path.read_bytes(), changes))
        try:
            assert read_inputs(root, Partition("T", 2000)).extracts
        except RefusalError as refusal:
            assert all(problem.file for problem in refusal.problems)
        finally:
            path.write_bytes(original)

    run()


KEYS = [line[2:].split(" = ")[0] for line in settings_template().splitlines() if " = " in line and line[:2] == "# "]
SECTIONS = [line.lstrip("# ") for line in settings_template().splitlines() if line.lstrip("# ").startswith("[")]
VALUES = ["1", "-1", "0.5", "inf", "true", '"a"', '""', "[]", '[1, "a"]', "{a = 1}", "2000-01-01", "0x" + "f" * 5000]
assignment = st.builds("{} = {}".format, st.sampled_from(KEYS), st.sampled_from(VALUES))


@settings(max_examples=200)
@given(st.lists(assignment | st.sampled_from(SECTIONS), max_size=4), st.just("") | st.text(max_size=10))
def test_any_settings(lines, noise):
    with contextlib.suppress(RefusalError):
        assert parse_settings("\n".join([*lines, noise]).encode()).scale > 0


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=4),
    st.sampled_from([("", "."), (",", "."), (" ", "."), ("", ","), (".", ","), ("\u202f", ",")]),
    st.sampled_from(["-{}", "({})", "{}-", "\u2212{}"]),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_numbers_come_back_however_they_are_written(cents, marks, negative, delimiter, encoding):
    def written(value):
        digits = f"{abs(value):,.2f}".translate(dict(zip(map(ord, ",."), marks, strict=True)))
        return negative.format(digits) if value < 0 else digits

    values = [cent / 100 for cent in cents]
    rows = [(code, "M", written(value)) for code, value in zip("abcd", values, strict=False)]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([EXTRACTS["use"].names[:3], *rows])
    assert outcome(text.getvalue().encode(encoding), EXTRACTS["use"], {})["value"].tolist() == values
