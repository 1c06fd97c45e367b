"""The report's checks, provenance and public release."""

from makeuse.core.identities import TOLERANCE
from makeuse.reports.figures import counted
from makeuse.reports.html.advice_part import advice_bands
from makeuse.reports.html.blocks import Listing, Named, Section, Tile
from makeuse.reports.html.subject import Subject
from makeuse.warehouse.layout import PUBLIC


def checks_part(subject: Subject, warned: bool) -> tuple[Tile, Section]:
    """Checks show only that the tables add up, so their tile is green only where there is no warning."""
    checks = subject.build.table("checks").sort_values("passed", kind="stable")
    rows = [
        (
            "Passed" if check.passed else "FAILED",
            check.description,
            Named(check.name, ""),
            f"{check.worst:.0e}" if check.worst else "0",
        )
        for check in checks.itertuples()
    ]
    score, whole = f"{checks['passed'].sum()} of {len(checks)}", bool(checks["passed"].all())
    lead = (
        f"{score} passed. An identity holds when no line is out by more than one part in {1 / TOLERANCE:,.0f}; "
        "the last column gives the worst line, as a share of its size."
    )
    listing = Listing("", "", ("Result", "What must hold", "Check", "#Worst gap"), rows)
    remark, tone = ("the tables add up", "" if warned else "good") if whole else ("some failed", "warn")
    tile = Tile("Checks passed", score, remark, "checks", tone)
    return tile, Section("checks", "Checks", lead, [[listing]])


def coverage_section(subject: Subject) -> Section:
    rows = [
        (Named(row.source, ""), row.subject.capitalize(), row.covers, row.basis, Named(row.setting, ""))
        for row in subject.build.table("coverage").itertuples()
    ]
    lead = (
        "A source speaks only for what it covers. Its silence is zero inside that, and unknown outside. "
        "Where an inference is wrong, set the key in the last column under [coverage] in makeuse.toml."
    )
    listing = Listing("", "", ("Source", "Subject", "What it covers", "Basis", "Setting"), rows)
    return Section("coverage", "Coverage", lead, [[listing]])


def provenance_section(subject: Subject) -> Section:
    manifest, settings = subject.build.manifest, subject.build.settings
    sizes = (
        counted(len(subject.codes.industries), "industry", "industries"),
        counted(len(subject.codes.commodities), "commodity", "commodities"),
    )
    facts = [
        ("Tables", " and ".join(sizes)),
        ("Balancing", settings.balancing.method.replace("_", " ")),
        ("Leakages", settings.model.leakages),
        ("Run", f"{manifest.job}, {manifest.run_id}"),
    ]
    files = [(path, Named(digest[:12], "")) for path, digest in manifest.inputs.items()]
    blocks = [Listing("This build", "", ("", ""), facts), Listing("Inputs", "", ("File", "SHA-256 begins"), files)]
    lead = "What this version was made from. The manifest beside the report has every setting and hash."
    return Section("provenance", "Provenance", lead, [blocks])


def release_section(subject: Subject) -> Section | None:
    """The rules' parameters are secret, even from most who read this report."""
    if subject.build.settings.confidentiality is None:
        return None
    if not (subject.build.folder / PUBLIC).is_dir():
        return Section("release", "Public release", "This version has no public release. A warning says why.")
    hidden = subject.build.table("suppressions")
    if hidden.empty:
        return Section("release", "Public release", "The public release shows every cell.")
    counts = hidden.assign(primary=hidden["status"] == "primary").groupby(["level", "table_name"])["primary"]
    rows = [
        (level, table.capitalize(), f"{flags.sum():,}", f"{(~flags).sum():,}", f"{len(flags):,}")
        for (level, table), flags in counts
    ]
    headings = ("Level", "Table", "#Sensitive", "#To protect those", "#Hidden in all")
    lead = "What the public release hides. The warehouse's suppressions table names each cell."
    return Section(
        "release", "Public release", lead, [[Listing("Suppressed", "cells", headings, rows)], *advice_bands(subject)]
    )
