import subprocess
import sys
import warnings

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import DATA, copy_project, makeuse

from makeuse.core.errors import RefusalError
from makeuse.pipelines.automation import automation
from makeuse.pipelines.cron_lines import check_cron


def with_cron(root, line):
    (root / "makeuse.toml").write_text(f'scale = 1000\n[schedule]\nlag = 1\ncron = "{line}"\n')
    return root


@pytest.mark.thorough(after=6)
@pytest.mark.parametrize("command", ["check", "build", "ui"])
@pytest.mark.parametrize("line", ["0 6 31 2,2 *", "0 6 31 2 *", "daily", "0 6 1 3", "61 * * * *", "0 6 R 2 *"])
def test_a_line_that_dagster_cannot_run_is_refused_at_its_line(tmp_path, command, line):
    result = makeuse(command, with_cron(copy_project(DATA / "tiny", tmp_path / "p"), line))
    assert result.status == 1
    assert f"makeuse.toml, line 4: 'cron' cannot be '{line}'. Give a minute, hour" in result.err


def test_a_line_that_never_occurs_is_a_warning(tmp_path):
    result = makeuse("check", with_cron(copy_project(DATA / "tiny", tmp_path / "p"), "0 6 31 2,4 *"))
    assert result.status == 0
    assert result.out.startswith("Warning: makeuse.toml, line 4: 'cron' is '0 6 31 2,4 *', which never occurs")


@pytest.mark.parametrize("line", ["0 6 1 3,9 *", "0 6 29 2 *", "*/5 * * * *", "0 6 * MAR FRI", " 0  6 1 1 7 "])
def test_ordinary_lines_pass(tmp_path, line):
    assert check_cron(with_cron(tmp_path, line)) == []


def field(*usual):
    number = st.sampled_from(usual).map(str)
    term = st.one_of(number, number, st.just("*"), st.builds("{}-{}".format, number, number))
    stepped = st.one_of(term, term, term, st.builds("{}/{}".format, term, st.sampled_from([0, 1, 2, 40])))
    return st.one_of(st.just("*"), st.lists(stepped, min_size=1, max_size=2).map(",".join))


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.tuples(field(0, 59), field(0, 23), field(1, 30, 31, "L"), field(2, 4, "feb"), field(0, 7, "5#2")))
@example(("0", "6", "31", "2,2", "*"))
@example(("0", "6", "30-30", "2-2", "*"))
def test_a_line_that_is_accepted_gives_the_build_its_schedule(tmp_path_factory, fields):
    root = with_cron(tmp_path_factory.mktemp("cron"), " ".join(fields))
    try:
        accepted = check_cron(root) is not None
    except RefusalError:
        accepted = False
    with warnings.catch_warnings(action="ignore"):
        assert [schedule.cron_schedule for schedule in automation(root).schedules] == [" ".join(fields)] * accepted


def test_without_the_setting_dagster_is_not_imported(tmp_path):
    code = (
        "import sys, pathlib; from makeuse.pipelines.cron_lines import check_cron;"
        "check_cron(pathlib.Path(sys.argv[1])); sys.exit('dagster' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, with_cron(tmp_path, "")], check=True)
