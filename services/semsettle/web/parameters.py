"""What the API's routes and the console's pages are given, checked in one place."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal, TypeAlias, get_args, get_origin

from fastapi import Depends, HTTPException, Path, Query, Request, UploadFile, params
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import APIRoute
from pydantic import BeforeValidator, Field

from semsettle.app.disputes.desk import WantedQueries
from semsettle.app.queries.listings import Wanted
from semsettle.app.queries.permissions import Permissions
from semsettle.app.runs.background import Runner
from semsettle.gateway.times import instant
from semsettle.gateway.typed_days import typed_day
from semsettle.ledger.queries import Status
from semsettle.market.errors import NotFoundError, SemsettleError
from semsettle.market.periods import IRELAND, Instant
from semsettle.reports.books import Interval
from semsettle.reports.catalogue import REPORTS, Report


def _day(given: object) -> date:
    return typed_day(str(given))


BLANK_IS_NONE = BeforeValidator(lambda value: value or None)

Day: TypeAlias = Annotated[date, BeforeValidator(_day)]
MaybeDay: TypeAlias = Annotated[Day | None, BLANK_IS_NONE]
Name: TypeAlias = Annotated[str, Field(max_length=500, pattern=r"^[^\x00-\x1f]*$")]
Cause: TypeAlias = Annotated[str, Field(max_length=10_000)]
Tolerance: TypeAlias = Annotated[Decimal, Field(ge=0, lt=10**12, decimal_places=6)]
Flag: TypeAlias = Annotated[bool, BeforeValidator(lambda value: value or False)]
LineStatus: TypeAlias = Literal["ok", "estimated", "pending"]
Currency: TypeAlias = Literal["EUR", "GBP"]
FileFormat: TypeAlias = Literal["csv", "json", "xlsx"]

FirstDay = Annotated[MaybeDay, Query(alias="from", description="The first settlement day.")]
LastDay = Annotated[MaybeDay, Query(alias="to", description="The last settlement day, included.")]
OfRun = Annotated[Name | None, Query(description="An issued run; else the live position.")]
DeliveryId = Annotated[int, Path(ge=1, lt=10**12, description="The `id` of its receipt.")]
FileNumber = Annotated[int, Path(description="Its place among the `files`, from 1.")]
Names = Annotated[list[Name] | None, Query(description="Only this one. Repeat it for more.")]


def named(given: list[str] | None) -> tuple[str, ...]:
    """A form sends a filter that was left blank."""
    return tuple(dict.fromkeys(filter(None, given or ())))


async def _reader(request: Request) -> Permissions:
    permissions: Permissions = request.state.permissions
    return permissions


Reader = Annotated[Permissions, Depends(_reader)]


def _narrowed(
    permissions: Reader, account: Annotated[Name | None, Query(description="Only this account.")] = None
) -> Permissions:
    return permissions.narrowed(account)


async def _writer(permissions: Reader) -> Permissions:
    if not permissions.may_write:
        archived = permissions.deployment.read_only
        raise HTTPException(
            403, "the store is read-only" if archived else "only an admin may change anything"
        )
    return permissions


async def _disputer(permissions: Reader) -> Permissions:
    return checked_disputer(permissions)


def checked_disputer(permissions: Permissions) -> Permissions:
    if not permissions.may_dispute:
        archived = permissions.deployment.read_only
        raise HTTPException(403, "the store is read-only" if archived else "a viewer only reads")
    return permissions


async def _overseer(permissions: Reader) -> Permissions:
    if permissions.confined:
        raise HTTPException(
            403, "a delivery can hold the facts of any account, so a participant may not see this"
        )
    return permissions


Disputer = Annotated[Permissions, Depends(_disputer)]
Overseer = Annotated[Permissions, Depends(_overseer)]
Narrowed = Annotated[Permissions, Depends(_narrowed)]
Writer = Annotated[Permissions, Depends(_writer)]


async def _runner(request: Request) -> Runner:
    runner: Runner = request.app.state.runner
    return runner


async def _today() -> date:
    return datetime.now(IRELAND).date()


async def _wanted(
    unit: Names = None,
    charge: Names = None,
    status: Annotated[LineStatus | None, BLANK_IS_NONE, Query()] = None,
) -> Wanted:
    return Wanted(named(unit), named(charge), status)


async def _wanted_queries(
    status: Annotated[
        list[Status | Literal[""]] | None, Query(description="Only this one. Repeat it for more.")
    ] = None,
    unit: Names = None,
    charge: Names = None,
    reference: Annotated[Name, Query(description="Only those whose reference has this text.")] = "",
    saved: Annotated[Name, Query(description="A saved reconciliation's id or name.")] = "",
    account: Name = "",
    first: FirstDay = None,
    last: LastDay = None,
) -> WantedQueries:
    statuses = [own for own in status or () if own]
    return WantedQueries(statuses, account, named(unit), named(charge), reference, saved, first, last)


async def _start(start: Annotated[Name, Query(description="As the line has it.")]) -> Instant:
    try:
        return instant(start)
    except ValueError as error:
        raise SemsettleError(f"start: {error}") from None


async def _report(name: Annotated[str, Path(json_schema_extra={"enum": [*REPORTS]})]) -> Report:
    if name not in REPORTS:
        raise NotFoundError(f"there is no report {name!r}; the reports are {', '.join(REPORTS)}")
    return REPORTS[name]


ChosenReport = Annotated[Report, Depends(_report)]
Divided = Annotated[Interval | None, BLANK_IS_NONE, Query(description="For `earnings`; by default month.")]


AskedQueries = Annotated[WantedQueries, Depends(_wanted_queries)]
Background = Annotated[Runner, Depends(_runner)]
Today = Annotated[date, Depends(_today)]
WantedLines = Annotated[Wanted, Depends(_wanted)]
Start = Annotated[Instant, Depends(_start)]


def taken_by(route: APIRoute) -> dict[str, bool]:
    """The names in its query, and whether each may be repeated."""
    return {
        field.alias: _is_list(field.field_info.annotation)
        for field in get_flat_params(route.dependant)
        if isinstance(field.field_info, params.Query)
    }


def _is_list(annotation: object) -> bool:
    return get_origin(annotation) in (list, set, tuple) or any(map(_is_list, get_args(annotation)))


def uploaded(file: UploadFile) -> tuple[str, bytes]:
    return file.filename or "upload", file.file.read()
