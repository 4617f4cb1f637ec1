"""Tables as files to save: the same bytes that the command line writes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from tempfile import TemporaryFile
from typing import Any
from urllib.parse import quote

from fastapi.responses import Response, StreamingResponse

from semsettle.app.queries.permissions import Permissions
from semsettle.app.runs.document_files import as_json, flat_table, sheets
from semsettle.app.runs.documents import Document
from semsettle.app.runs.statements import about_statement, statement_lines, statement_summary
from semsettle.ledger.saved_bills import KeptFile
from semsettle.market.tables import Table
from semsettle.reports import export
from semsettle.reports.catalogue import MadeReport
from semsettle.web.parameters import Currency, FileFormat

MEDIA_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

AS_IT_CAME = "application/octet-stream"
AS_FILES: dict[int | str, dict[str, Any]] = {200: {"content": {kind: {} for kind in MEDIA_TYPES.values()}}}
"""For the schema of a route that can answer with a file."""


def download(stem: str, format: FileFormat, tables: Sequence[Table]) -> StreamingResponse:
    """CSV and JSON hold the first table alone. `stem` must be safe in a header, as a run's name is."""
    if format == "xlsx":
        chunks = _workbook(tables)
    else:
        chunks = (export.csv_chunks if format == "csv" else export.json_chunks)(tables[0])
    return attachment(f"{stem}.{format}", MEDIA_TYPES[format], chunks)


def report_file(made: MadeReport, format: FileFormat) -> StreamingResponse:
    """CSV has no room for the days that it holds, so they are headers too."""
    coverage = made.coverage
    response = download(made.report.name, format, [*made.tables, coverage.table(), made.books.about()])
    response.headers.update({"Days-Asked": str(coverage.asked), "Days-Settled": str(coverage.settled)})
    return response


def statement_file(
    permissions: Permissions, name: str, format: FileFormat, currency: Currency | None = None
) -> StreamingResponse:
    run = permissions.issued(name)
    if format == "xlsx":
        permissions.check_size(run, "a workbook")
    chosen = (permissions.deployment, run, permissions.accounts, currency)
    stem = f"statement-{run.name}" + ("-void" if run.void else "")
    about = about_statement(run, permissions.accounts, currency)
    return download(stem, format, [statement_lines(*chosen), *statement_summary(*chosen), about])


def document_file(document: Document, format: FileFormat) -> StreamingResponse:
    stem = re.sub("[^A-Za-z0-9_-]", "_", document.number) + ("-void" if document.run.void else "")
    if format == "json":
        return attachment(f"{stem}.json", MEDIA_TYPES[format], [as_json(document)])
    return download(stem, format, sheets(document) if format == "xlsx" else [flat_table(document)])


def attachment(name: str, media_type: str, chunks: Iterable[bytes]) -> StreamingResponse:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(chunks, headers=headers, media_type=media_type)


def kept_file(file: KeptFile, content: bytes) -> Response:
    """As it came. It is never shown in the browser, whatever it holds."""
    headers = {
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(file.name, '', errors='replace')}"
    }
    return Response(content, headers=headers, media_type=AS_IT_CAME)


def _workbook(tables: Sequence[Table]) -> Iterator[bytes]:
    with TemporaryFile() as file:
        export.write_xlsx(tables, file)
        file.seek(0)
        yield from iter(partial(file.read, 1 << 20), b"")
