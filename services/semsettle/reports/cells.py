"""A workbook's cells."""

from typing import Any


def number_format(places: int) -> str:
    return f"#,##0.{'0' * places}".rstrip(".")


def write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    """As text, whatever it looks like."""
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes this shape for its own rich-text markup, and would not escape it.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
