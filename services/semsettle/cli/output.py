"""Results to standard output or a file; progress, notices and errors to standard error."""

import io
import json
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from time import monotonic
from typing import IO

from semsettle.cli.options import Format
from semsettle.market.errors import SemsettleError
from semsettle.market.tables import Table

_MOST_SHOWN = 2000
_PIPED_WIDTH, _NARROWEST_SCREEN = 100, 40
_BOLD = "\x1b[1m{}\x1b[0m"
_ENDINGS = ("csv", "json", "xlsx")
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL.sub(" ", text)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def notify(*notices: str) -> None:
    for notice in notices:
        tell(f"notice: {notice}")


def warn(*messages: str) -> None:
    for message in messages:
        tell(f"warning: {message}")


def complain(message: str) -> None:
    for line in message.splitlines():
        tell(f"error: {line}")


def agreed(question: str) -> bool:
    """Only someone at a terminal is asked. A script goes on."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return True
    print(f"{printable(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def chosen(format: Format | None, output: Path | None) -> Format:
    ending = output.suffix.lower().lstrip(".") if output else ""
    format = format or (Format(ending) if ending in _ENDINGS else Format.TABLE)
    if ending in (*_ENDINGS, "xls", "ods", "pdf") and ending != format:
        written = "text" if format is Format.TABLE else format.upper()
        raise SemsettleError(f"{output} would hold {written}: end its name to match, in .csv, .json or .xlsx")
    if output and output.is_file() and _times_named(output) > 1:
        raise SemsettleError(f"{output} is also an input, and would be overwritten: choose another name")
    if format is Format.XLSX and _is_a_terminal(output):
        raise SemsettleError("a workbook cannot be shown here: add --output FILE")
    return format


def _times_named(file: Path) -> int:
    names = (
        argument.partition("=")[2] if argument.startswith("--") else argument for argument in sys.argv[1:]
    )
    return sum(os.path.realpath(name) == os.path.realpath(file) for name in names)


def emit(
    tables: Table | Sequence[Table], format: Format | None, output: Path | None, about: Table | None = None
) -> None:
    """CSV and JSON hold the first table alone; the terminal shows them all, and a workbook `about` too."""
    from semsettle.reports import export

    tables = [tables] if isinstance(tables, Table) else tables
    format = chosen(format, output)
    with destination(output) as stream:
        if format is Format.CSV:
            stream.writelines(export.csv_chunks(tables[0]))
        elif format is Format.JSON:
            stream.writelines(export.json_chunks(tables[0]))
        elif format is Format.XLSX:
            workbook = io.BytesIO()
            export.write_xlsx([*tables, about] if about else tables, workbook)
            stream.write(workbook.getbuffer())
        else:
            stream.write(drawn(tables, screen_width(output), bold=_is_a_terminal(output)))
    if output and sys.stderr.isatty():
        tell(f"Wrote {output}.")


def emit_record(record: object, output: Path | None) -> None:
    """As one JSON object, where a table's JSON is a list of rows."""
    with destination(output) as stream:
        stream.write(json.dumps(record, indent=2).encode() + b"\n")


@contextmanager
def destination(output: Path | None) -> Iterator[IO[bytes]]:
    """A file appears whole or not at all."""
    if output is None:
        try:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        except BrokenPipeError:
            # The reader has seen enough, as `head` does. That must not change the exit status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    elif output.is_symlink() or (output.exists() and not output.is_file()):
        with output.open("wb") as stream:
            yield stream
    else:
        partial = output.with_name(f".{output.name}.partial")
        try:
            with partial.open("wb") as stream:
                yield stream
            partial.replace(output)
        except OSError as error:
            raise SemsettleError(f"{output}: {error.strerror}") from None
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Drawn only on a terminal, and only once the work has taken half a second."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # No refreshing thread: a process with threads cannot fork safely.
    bar = Progress(console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False)
    task = bar.add_task(label)
    due = monotonic() + 0.5

    def advance(done: int, total: int) -> None:
        nonlocal due
        if monotonic() >= due:
            due = monotonic() + 0.1
            bar.start()
            bar.update(task, completed=done, total=total, refresh=True)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def screen_width(output: Path | None) -> int:
    """COLUMNS, else the terminal's, else one that suits a file or a pipe."""
    known = _is_a_terminal(output) or re.fullmatch("[1-9][0-9]*", os.environ.get("COLUMNS", ""))
    return max(shutil.get_terminal_size().columns, _NARROWEST_SCREEN) if known else _PIPED_WIDTH


def _is_a_terminal(output: Path | None) -> bool:
    return output is None and sys.stdout.isatty()


def drawn(tables: Iterable[Table], screen: int, *, bold: bool = False) -> bytes:
    from semsettle.cli.drawing import Column, grid, wrapped

    lines: list[str] = []
    for table in tables:
        rows = list(islice(table.rows, _MOST_SHOWN + 1))
        if lines and not rows:
            continue
        lines += [""] * bool(lines)
        title = wrapped(printable(table.title), screen)
        lines += map(_BOLD.format, title) if bold else title
        columns = [
            Column(name, list(map(printable, cells)), numeric=name in table.numbers)
            for name, cells in zip(table.columns, zip(*rows[:_MOST_SHOWN], strict=True), strict=bool(rows))
        ]
        lines += grid(columns, screen) if rows else ["Nothing to show."]
        if len(rows) > _MOST_SHOWN:
            warn(f"only the first {_MOST_SHOWN:,} rows are shown: use --format csv for them all")
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")
