"""Every table that makeuse reads or writes, declared once, in one module a subject."""

from makeuse.core.schemas import (
    account_tables,
    analysis_tables,
    disclosure_tables,
    extract_tables,
    household_tables,
    import_tables,
    interval_tables,
    model_tables,
    plausibility_tables,
    range_tables,
    reading_tables,
    regional_tables,
    series_tables,
    survey_tables,
    valuation_tables,
    volume_tables,
)
from makeuse.core.schemas.declarations import Table

EXTRACTS: dict[str, Table] = {
    table.name: table
    for subject in (
        extract_tables,
        valuation_tables,
        import_tables,
        model_tables,
        analysis_tables,
        disclosure_tables,
        volume_tables,
        series_tables,
        regional_tables,
    )
    for table in subject.EXTRACTS
}
OUTPUTS: dict[str, Table] = {
    table.name: table
    for subject in (
        account_tables,
        valuation_tables,
        import_tables,
        reading_tables,
        survey_tables,
        household_tables,
        plausibility_tables,
        range_tables,
        model_tables,
        analysis_tables,
        interval_tables,
        disclosure_tables,
        volume_tables,
        series_tables,
        regional_tables,
    )
    for table in subject.OUTPUTS
}


def table_file(name: str) -> str:
    """Where a version keeps a table. Public tables, and those of other releases, are not among the OUTPUTS."""
    return OUTPUTS[name].file if name in OUTPUTS else f"{name}.parquet"
