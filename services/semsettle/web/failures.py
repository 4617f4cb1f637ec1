"""What went wrong, as a status and words that the caller may see."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import structlog
from fastapi import Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from semsettle.market import errors
from semsettle.market.errors import Fault

EXPECTED = (errors.SemsettleError, HTTPException, RequestValidationError)

# Some causes were worded for the command line. Its flags are fields here.
_FLAG = re.compile(r"--(from|to|week)\b")
_STATUSES = {errors.NotFoundError: 404, errors.ConflictError: 409}


class Failure(NamedTuple):
    status: int
    detail: str
    faults: Sequence[Fault] = ()
    headers: Mapping[str, str] | None = None


def failure_of(request: Request, error: Exception) -> Failure:
    if isinstance(error, HTTPException):
        return Failure(error.status_code, error.detail, headers=error.headers)
    if isinstance(error, RequestValidationError):
        causes = (
            f"{_field(fault['loc'])}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        )
        return Failure(422, _encodable("; ".join(dict.fromkeys(causes))))
    if isinstance(error, errors.InputError):
        return Failure(422, "the input has faults, and none of it was used", error.faults)
    if isinstance(error, errors.UnavailableError | errors.DamagedError):
        # The cause names servers and folders.
        structlog.get_logger().warning("unavailable", cause=str(error))
        permissions = getattr(request.state, "permissions", None)
        detail = str(error) if permissions and permissions.may_write else "the store cannot be used just now"
        return Failure(503, detail, headers={"Retry-After": "5"})
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 422)
    return Failure(status, _encodable(_FLAG.sub(r"`\1`", str(error))))


def _field(place: Sequence[object]) -> object:
    return place[1] if len(place) > 1 and isinstance(place[1], str) else place[0]


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()
