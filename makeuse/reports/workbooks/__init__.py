"""Tables laid out as agencies publish them, in a workbook or as CSV files."""
