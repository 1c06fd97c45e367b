"""The report of a build, and of a build that was refused."""

from dataclasses import replace

from makeuse.core.findings import findings_table, rated
from makeuse.reports.confidential_mark import confidential_because
from makeuse.reports.figures import Money, counted
from makeuse.reports.html.assurance import checks_part, coverage_section, provenance_section, release_section
from makeuse.reports.html.believability import plausibility_section
from makeuse.reports.html.blocks import Section
from makeuse.reports.html.comparisons import comparable, version_part, year_part
from makeuse.reports.html.explorer import explorer_data
from makeuse.reports.html.finding_sections import review
from makeuse.reports.html.gdp import gdp_section, gdp_tile
from makeuse.reports.html.input_section import input_section
from makeuse.reports.html.page_templates import render
from makeuse.reports.html.reconciliation import gaps_section, ledger_section, moves_part
from makeuse.reports.html.structure import groups_section, imports_section, margins_section, multipliers_section
from makeuse.reports.html.subject import UNNAMED_UNIT, Subject
from makeuse.reports.html.survey_sections import households_section, quality_section, returns_section
from makeuse.warehouse.builds import Build
from makeuse.warehouse.refusal_records import RECORD, Refusal


def _when(started: str) -> str:
    return f"{started[:16].replace('T', ' ')} UTC"


def build_report(build: Build, last_version: Build | None, last_year: Build | None, *, held: bool = False) -> str:
    subject = Subject(build)
    findings = review(build.table("findings"), subject.titles, subject.money)
    parts = (
        checks_part(subject, warned=findings.warnings is not None),
        moves_part(subject),
        version_part(subject, last_version),
        year_part(subject, last_year),
    )
    checks, moves, version, year = (section for _, section in parts)
    prices = ", at purchasers' prices" * subject.has_margins
    sections = (
        *(findings.warnings, gdp_section(subject), findings.accepted, findings.notes, checks),
        *(plausibility_section(subject), version, year),
        *(returns_section(subject), households_section(subject), quality_section(subject)),
        *(coverage_section(subject), gaps_section(subject), moves, ledger_section(subject)),
        Section("commodity", "Balance sheets", f"Who supplies a commodity and who buys it{prices}.", ["sheet.html"]),
        Section("use", "Use", f"Inputs down the side and purchasers across the top{prices}.", ["heatmap.html"]),
        *(margins_section(subject), imports_section(subject), multipliers_section(subject), groups_section(subject)),
        *(release_section(subject), input_section(subject), provenance_section(subject)),
    )
    quoted = ("it quotes an earlier build that is" for b in (last_version, last_year) if b and confidential_because(b))
    state = "held for review, not published" if held else f"version {build.manifest.version}"
    return render(
        "build.html",
        title=build.settings.name,
        facts=(build.partition, state, f"built {_when(build.manifest.started)}"),
        confidential=confidential_because(build) or next(quoted, ""),
        tiles=[findings.tile, gdp_tile(subject), *(tile for tile, _ in parts if tile)],
        sections=[section for section in sections if section],
        panels=findings.panels,
        held=held,
        data=explorer_data(subject, comparable(build, last_year)),
    )


def refusal_report(refusal: Refusal) -> str:
    """It is always marked confidential, because the settings themselves may be what could not be read."""
    stage = refusal.stage.replace("_", " ")
    sections = [
        Section(
            "problems",
            "Why",
            f"The build stopped at the stage \u201c{stage}\u201d, with {counted(len(refusal.problems), 'problem')}.",
            ["problems.html"],
        )
    ]
    findings = review(rated(findings_table(refusal.findings), 0.0), {}, Money(UNNAMED_UNIT, 2, 0.0))
    if findings.warnings:
        lead = f"What the earlier stages found, which may explain it. Amounts are in {UNNAMED_UNIT}."
        sections.append(replace(findings.warnings, lead=lead))
    if findings.notes.bands:
        sections.append(findings.notes)
    return render(
        "refusal.html",
        title=f"{refusal.region} {refusal.year} was not built",
        facts=(f"attempted {_when(refusal.started)}", f"run {refusal.run_id}"),
        confidential="its messages may quote values from the extracts",
        tiles=[],
        sections=sections,
        panels=findings.panels,
        refusal=refusal,
        record=RECORD,
    )
