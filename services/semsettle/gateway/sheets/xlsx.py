"""XLSX. Calamine gives the values; what it leaves out, such as a cell's format, is read from the XML."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from io import BytesIO
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, fromstring

from semsettle.gateway.grids import UNCALCULATED
from semsettle.gateway.sheets.sheet import Place, Sheet, calamine_sheets, check_extent, mark_of

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d{1,12})["'][^<>]*+(?<!/)>""")
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")
_UNCALCULATED = re.compile(rb"""<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>""")
_STYLE = re.compile(rb"""\ss=["'](\d{1,9})["']""")
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


def xlsx_sheets(name: str, parts: Mapping[str, bytes]) -> Iterator[Sheet]:
    styles, contents = _marked_styles(parts), _contents(parts)
    for sheet in calamine_sheets(name, _prepared(name, parts)):
        yield sheet._replace(
            marks={} if sheet.hidden else dict(_marks(contents.get(sheet.title, b""), styles))
        )


def _prepared(name: str, parts: Mapping[str, bytes]) -> BytesIO:
    """The workbook with its errors, such as #N/A, as text. Calamine would give them as empty cells."""
    prepared = BytesIO()
    with zipfile.ZipFile(prepared, "w") as archive:
        for part, content in parts.items():
            if b"sheetData" in content:
                _check_extent(name, content)
                content = _ERROR_CELL.sub(rb'\1"str"', content)
            archive.writestr(zipfile.ZipInfo(part), content)
    prepared.seek(0)
    return prepared


def _check_extent(name: str, sheet: bytes) -> None:
    rows, letters = 0, set()
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1][:4].upper())
        rows = max(rows, int(cell[2]))
    check_extent(name, rows, max(map(_column_number, letters), default=0))


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _marks(sheet: bytes, styles: Mapping[int, str]) -> Iterator[tuple[Place, str]]:
    for cell in _FILLED_CELL.finditer(sheet) if styles else ():
        if (style := _STYLE.search(cell[0])) and int(style[1]) in styles:
            yield _place(cell), styles[int(style[1])]
    for formula in _UNCALCULATED.finditer(sheet):
        if opening := _FILLED_CELL.match(formula[0]):
            yield _place(opening), UNCALCULATED


def _place(cell: re.Match[bytes]) -> Place:
    return int(cell[2]) - 1, _column_number(cell[1][:4].upper()) - 1


def _marked_styles(parts: Mapping[str, bytes]) -> dict[int, str]:
    styles = _tree(parts, "xl/styles.xml")
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    formats = {**_BUILT_IN_FORMATS, **own}
    marks = (mark_of(formats.get(each.get("numFmtId", ""), "")) for each in styles.iterfind("{*}cellXfs/*"))
    return {style: mark for style, mark in enumerate(marks) if mark}


def _contents(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    """Each sheet's XML, by its title."""
    targets = {each.get("Id"): each.get("Target", "") for each in _tree(parts, "xl/_rels/workbook.xml.rels")}
    contents = {}
    for sheet in _tree(parts, "xl/workbook.xml").iterfind("{*}sheets/*"):
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), None), "")
        contents[sheet.get("name", "")] = parts.get(target[1:] if target[:1] == "/" else f"xl/{target}", b"")
    return contents


def _tree(parts: Mapping[str, bytes], part: str) -> Element:
    """Empty if the part is missing or damaged. Whether that refuses the workbook is for Calamine to say."""
    try:
        tree: Element = fromstring(parts.get(part, b""))
    except (ParseError, DefusedXmlException, LookupError, ValueError):
        return Element("")
    return tree
