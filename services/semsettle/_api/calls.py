"""What passes between a caller's code and ours: arguments in, and warnings and errors out."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Context, localcontext
from itertools import count, takewhile
from os import PathLike
from traceback import walk_stack
from typing import Protocol, TypeAlias

from semsettle.gateway.typed_days import typed_day
from semsettle.market.errors import SemsettleError


class Frame(Protocol):
    """Of pandas or Polars. It is not named by their types, since pandas need not be installed."""

    def head(self) -> object: ...


AnyPath: TypeAlias = str | PathLike[str]
Inputs: TypeAlias = AnyPath | Frame | Iterable[AnyPath | Frame] | Mapping[str, Frame]
Day: TypeAlias = date | str | None
Names: TypeAlias = str | Iterable[str] | None


@contextmanager
def as_a_command() -> Iterator[None]:
    """The caller's decimal context changes nothing, and a failing disk is an error that a user can mend."""
    try:
        with localcontext(Context()):
            yield
    except OSError as error:
        raise SemsettleError(
            f"{error.filename}: {error.strerror}" if error.filename else str(error)
        ) from error


def warn(*remarks: str) -> None:
    """Each is put down to the caller's own line."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(sys._getframe()))
    ours = len(list(takewhile(lambda module: module.startswith("semsettle."), modules)))
    for remark in remarks:
        warnings.warn(remark, stacklevel=ours + 1)


def files(inputs: Inputs) -> list[AnyPath | tuple[str, bytes]]:
    """Each frame becomes a CSV file, named by its key or else `frame 1`, `frame 2` and so on."""
    from semsettle.gateway.frames import csv_of, is_frame

    numbers = count(1)

    def file(given: object, name: object = None) -> AnyPath | tuple[str, bytes]:
        if is_frame(given):
            return str(name or f"frame {next(numbers)}"), csv_of(given)
        if isinstance(given, str | PathLike):
            return given
        raise SemsettleError(f"an input is a path, or a pandas or Polars frame, not {type(given).__name__}")

    if isinstance(inputs, Mapping):
        return [file(given, name) for name, given in inputs.items()]
    if isinstance(inputs, Iterable) and not isinstance(inputs, str | PathLike) and not is_frame(inputs):
        return [file(given) for given in inputs]
    return [file(inputs)]


def day(given: Day) -> date | None:
    try:
        return None if given is None else typed_day(str(given))
    except ValueError as error:
        raise SemsettleError(str(error)) from None


def names(what: str, given: Names) -> tuple[str, ...]:
    """Empty if none was given. An empty list could mean all or nothing, and so is refused."""
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    if found := tuple(map(str, given if several else [given])):
        return found
    raise SemsettleError(f"`{what}` is empty: name at least one, or leave it out")
