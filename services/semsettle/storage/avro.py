"""Avro in single-object encoding: a marker, the writer's schema fingerprint, then the record.

A schema is `schemas/NAME.vN.avsc`. Records are written with a name's latest version and read with any.
"""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from fastavro import parse_schema, schemaless_reader, schemaless_writer
from fastavro import writer as write_file
from fastavro.schema import fingerprint, to_parsing_canonical_form

_MARKER = b"\xc3\x01"
_HEADER = len(_MARKER) + 8
_SYNC = bytes(range(16))

_PACKAGE = Path(__file__).resolve().parents[1]
SCHEMAS = _PACKAGE / "schemas" if (_PACKAGE / "schemas").is_dir() else _PACKAGE.parents[1] / "schemas"


class UndecodableError(ValueError):
    pass


class Schema(NamedTuple):
    name: str
    header: bytes
    parsed: Any


@cache
def _files() -> dict[str, list[Path]]:
    """Each name's versions, oldest first."""
    versions: dict[str, list[Path]] = {}
    for path in sorted(SCHEMAS.glob("*.avsc"), key=lambda path: int(path.suffixes[0][2:])):
        versions.setdefault(path.name.partition(".")[0], []).append(path)
    return versions


@cache
def _schema(path: Path) -> Schema:
    document = json.loads(path.read_text("utf-8"))
    header = _MARKER + bytes.fromhex(fingerprint(to_parsing_canonical_form(document), "CRC-64-AVRO"))
    return Schema(path.name.partition(".")[0], header, parse_schema(document))


@cache
def latest(name: str) -> Schema:
    return _schema(_files()[name][-1])


@cache
def by_header() -> dict[bytes, Schema]:
    return {schema.header: schema for paths in _files().values() for schema in map(_schema, paths)}


def encode(name: str, record: Mapping[str, Any]) -> bytes:
    schema, buffer = latest(name), BytesIO()
    buffer.write(schema.header)
    schemaless_writer(buffer, schema.parsed, record)
    return buffer.getvalue()


def header_of(payload: bytes) -> bytes:
    return payload[:_HEADER]


def name_of(payload: bytes) -> str | None:
    """Of its schema, if that is one of ours."""
    schema = by_header().get(header_of(payload))
    return schema.name if schema else None


def decode(payload: bytes, *expected: str) -> tuple[str, dict[str, Any]]:
    """The schema's name and the record, in the latest version's shape."""
    if not payload.startswith(_MARKER) or len(payload) < _HEADER:
        raise UndecodableError("not Avro in single-object encoding")
    if (writer := by_header().get(payload[:_HEADER])) is None:
        raise UndecodableError(f"unknown schema fingerprint {payload[len(_MARKER) : _HEADER].hex()}")
    if writer.name not in expected:
        raise UndecodableError(f"a {writer.name} record does not belong here")
    reader, buffer = latest(writer.name), BytesIO(payload)
    buffer.seek(_HEADER)
    try:
        record: Any = schemaless_reader(buffer, writer.parsed, None if reader is writer else reader.parsed)
    except Exception as error:
        raise UndecodableError(f"a damaged {writer.name} record ({type(error).__name__})") from None
    if buffer.tell() != len(payload):
        raise UndecodableError(f"a {writer.name} record with bytes after its end")
    return writer.name, record


def decode_together(payloads: Sequence[bytes], name: str) -> list[dict[str, Any]] | None:
    """Records that were checked when they were stored, several times faster than one by one.

    None if they are not all sound records of the latest version: `decode` then says which, and why.
    """
    import polars as pl

    schema = latest(name)
    if not all(payload.startswith(schema.header) for payload in payloads):
        return None
    records = b"".join(payload[_HEADER:] for payload in payloads)
    container = BytesIO()
    container.write(_container_header(name))
    for number in (len(payloads), len(records)):
        schemaless_writer(container, "long", number)
    container.write(records + _SYNC)
    container.seek(0)
    try:
        return pl.read_avro(container).to_dicts()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return None


@cache
def _container_header(name: str) -> bytes:
    """The start of an Avro file, which is the only form that Polars reads."""
    header = BytesIO()
    write_file(header, json.loads(to_parsing_canonical_form(latest(name).parsed)), [], sync_marker=_SYNC)
    return header.getvalue()
