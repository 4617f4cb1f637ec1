"""The answer to a form, held at an address so that its tables can be sorted and saved as any other's."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from fastapi import APIRouter, Request, Response

from semsettle.web.console.held import Held
from semsettle.web.console.links import as_if_at
from semsettle.web.parameters import Cause, Name

routes = APIRouter()

LOST = "that answer is no longer held: send the form again"

Answer: TypeAlias = Callable[[Request, Mapping[str, str]], Response]
"""Makes the page. It is given the values, by column, to which a table of lines is to be narrowed."""

_BYTES_A_ROW = 1000


def held_answer(request: Request, answer: Answer, rows: int) -> Response:
    key = _answers(request).hold(request, answer, rows * _BYTES_A_ROW)
    return answer(as_if_at(request, "/answer", key=key, account=request.query_params.get("account")), {})


@routes.get("/answer")
def again(
    request: Request,
    key: Name,
    account: Name = "",
    unit: Name = "",
    charge: Name = "",
    currency: Name = "",
    cause: Cause = "",
) -> Response:
    asked = {"account": account, "unit": unit, "charge": charge, "currency": currency, "cause": cause}
    return _answers(request).at(request, key)(
        request, {name: value for name, value in asked.items() if value}
    )


def _answers(request: Request) -> Held[Answer]:
    answers: Held[Answer] = request.app.state.answers
    return answers
