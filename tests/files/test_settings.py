import pytest

from makeuse.core.errors import RefusalError
from makeuse.core.settings import Settings
from makeuse.files.setting_values import validated
from makeuse.files.settings_file import parse_settings, read_settings


def test_settings_take_their_declared_types():
    text = 'name = "Québec"\nscale = 1000\n[prices]\nbase_year = 2000\n[confidentiality]\n'
    settings = parse_settings(text.encode())
    assert (settings.name, settings.prices.base_year, type(settings.scale)) == ("Québec", 2000, float)
    assert settings.confidentiality is not None
    assert parse_settings(b"") == Settings()
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        assert parse_settings(text.replace("\n", "\r\n").encode(encoding)) == settings


@pytest.mark.parametrize(
    ("text", "line", "part"),
    [
        ("\nscael = 1000", 2, "Did you mean 'scale'?"),
        ("[balancng]\n", 1, "Did you mean 'balancing'?"),
        ('[imports]\n\n[balancing]\nmethd = "entropy"', 4, "Did you mean 'method'?"),
        ('balancing.method = "entrpy"', 1, "Did you mean 'entropy'?"),
        ("[imports]\nscale = 1000", 2, "belongs at the top"),
        ('negative = "keep"', 1, "belongs under [imports]"),
        ('imports = "keep"', 1, "is a section"),
        ('scale = "1000"', 1, "must be a number"),
        ("scale = true", 1, "must be a number"),
        ("scale = 0", 1, "at least"),
        ("scale = nan", 1, "finite"),
        ("scale = 1" + "0" * 400, 1, "finite"),
        ("[prices]\nbase_year = 2000.5", 2, "whole number"),
        ("[prices]\nbase_year = 99999", 2, "at most 9999, not 99999"),
        ("[prices]\nbase_year = 1" + "0" * 400, 2, "finite"),
        ('[prices]\nimport_duties = "T"', 2, "must be a list in square brackets, not the text 'T'"),
        ("[model]\nincome_sources = [1]", 2, "must be text in quotation marks, not 1"),
        ("[suppressed]\nranges = 1", 2, "must be true or false"),
        ("name = 2000-01-01", 1, "must be text"),
        ('[schedule]\nlag = 1\ntimezone = "Halifax"', 3, "America/Halifax"),
        ("scale = 1,000", 1, "without separators"),
        ("\nname = \u201cMine\u201d", 2, "straight quotation marks"),
        ("[model]\n[model]", 2, "only once"),
        ("name = " + "[" * 5000, 1, "cannot be read"),
        ('[reading]\nencoding = "hex"', 2, "not a known code page"),
        ("later = 1\nformat_version = 99", 2, "Upgrade"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_slip_is_named_with_its_line(text, line, part):
    with pytest.raises(RefusalError) as refusal:
        parse_settings(text.encode())
    (problem,) = refusal.value.problems
    assert (problem.file, problem.line) == ("makeuse.toml", line)
    assert part in problem.message


def test_a_settings_file_that_notepad_renamed(tmp_path):
    (tmp_path / "makeuse.toml.txt").touch()
    with pytest.raises(RefusalError, match=r"Rename 'makeuse\.toml\.txt'"):
        read_settings(tmp_path)


def test_a_range_holds_for_each_item_of_a_list():
    years = tuple[int, ...] | None
    assert validated([1995, 2000], years, {"minimum": 1000}) == (1995, 2000)
    with pytest.raises(ValueError, match="at least 1000, not 95"):
        validated([95, 2000], years, {"minimum": 1000})
