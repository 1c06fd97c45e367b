"""The report's account of the plausibility checks: what each measured, its limits and its verdict."""

from makeuse.compilation.plausibility.plausibility_checks import ALL_CHECKS
from makeuse.core.schemas.plausibility_tables import PLAUSIBILITY
from makeuse.reports.figures import counted, fixed, share
from makeuse.reports.html.blocks import Aside, Cell, Listing, Section
from makeuse.reports.html.subject import Subject

_MOST = 20


def plausibility_section(subject: Subject) -> Section:
    verdicts, money = subject.build.table(PLAUSIBILITY.name), subject.money
    rows: list[tuple[Cell, ...]] = []
    for check in ALL_CHECKS:
        own = verdicts[verdicts["check_name"] == check.name]
        if own.empty:
            rows.append(Aside((check.description, "Does not apply", "", "", "")))
            continue
        failed = int((~own["passed"]).sum())
        measured = _span(own["measure"].min(), own["measure"].max())
        limits = _span(own["low"].iloc[0], own["high"].iloc[0])
        verdict = f"Warns of {failed:,}" if failed else "Passed"
        rows.append((check.description, verdict, f"{len(own):,}", measured, limits))
    note = "A line beyond the limits passes if little is at stake, or if the other lines deviate about as far."
    checks = Listing("Plausibility checks", "", ("Check", "Verdict", "#Lines", "#Measured", "#Limits"), rows, note)

    failures = verdicts[~verdicts["passed"]].sort_values("share_of_gdp", ascending=False, kind="stable")
    lines = [
        (
            *(line.line, line.check_name.replace("_", " "), line.against, money(line.actual), money(line.expected)),
            *(fixed(line.measure, 2), share(line.share_of_gdp, 1.0)),
        )
        for line in failures.head(_MOST).itertuples()
    ]
    headings = ("Line", "Check", "Against", "#Actual", "#Expected", "#Measure", "#At stake, of GDP")
    title = "Implausible lines" + f", largest {_MOST} of {len(failures):,}" * (len(failures) > _MOST)
    applied, warning = verdicts["check_name"].nunique(), failures["check_name"].nunique()
    lead = f"Balanced tables can still be wrong. Of {counted(applied, 'check')} on whether these are believable, "
    lead += f"{warning} gave a warning." if warning else "none gave a warning."
    listing = Listing(title, money.unit, headings, lines) if lines else None
    return Section("plausibility", "Plausibility", lead, [[checks], [listing]])


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys((fixed(low, 2), fixed(high, 2))))
