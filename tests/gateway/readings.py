"""Short ways to read a file's text and look at what came of it."""

import io
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

import openpyxl
import pytest

from semsettle.gateway.reading import Reading, read_uploads
from semsettle.market.batches import Source
from semsettle.market.errors import InputError
from semsettle.market.kinds import Kind
from semsettle.market.versions import current

METERS = "unit,start,metered_mwh\n"


def at(text: str) -> int:
    """The instant of a UTC time."""
    return int(datetime.fromisoformat(text + "+00:00").timestamp())


def read(content: str | bytes, *, skip_bad_rows: bool = False) -> Reading:
    data = content.encode() if isinstance(content, str) else content
    return read_uploads([("in", data)], skip_bad_rows=skip_bad_rows)


def refusals(content: str | bytes, *, skip_bad_rows: bool = False) -> list[str]:
    with pytest.raises(InputError) as refused:
        read(content, skip_bad_rows=skip_bad_rows)
    return list(map(str, refused.value.faults))


def facts(sources: Iterable[Source], kind: Kind[Any] | None = None) -> list[tuple[Any, ...]]:
    """The unit and the values of each fact that counts."""
    filed: dict[tuple[Kind[Any], str], list[Any]] = {}
    for source in sources:
        for batch in source.batches:
            if kind in (None, batch.kind):
                filed.setdefault((batch.kind, batch.unit), []).append(batch)
    keys = sorted(filed, key=lambda key: (key[0].name, key[1]))
    return [(unit, *fact) for kind, unit in keys for fact in current(kind, filed[kind, unit])]


def facts_in(content: str | bytes, kind: Kind[Any] | None = None) -> list[tuple[Any, ...]]:
    return facts(read(content).sources, kind)


def zipped(members: Mapping[str, str | bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def workbook(sheets: Mapping[str, Sequence[Sequence[Any]]], hidden: str = "") -> bytes:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == hidden else "visible"
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    header = list(dict.fromkeys(name for row in rows for name in row))
    lines = [header, *([f'"{row.get(name, "")}"' for name in header] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def as_xml(rows: Sequence[Mapping[str, Any]], published: str, dataset: str = "PUB_Report") -> str:
    children = (
        "<Row " + " ".join(f'{name}="{value}"' for name, value in row.items()) + "/>\n" for row in rows
    )
    root = f'<OutboundData DatasetName="{dataset}" PublishTime="{published}">'
    return f"<?xml version = '1.0'?>\n{root}\n{''.join(children)}</OutboundData>\n"
