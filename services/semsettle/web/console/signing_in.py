"""Signing in, by a link or a token, and out."""

import re
import secrets
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from semsettle.ledger.tokens import Tokens
from semsettle.web.console.forgery import form_token
from semsettle.web.console.rendering import go_to, page
from semsettle.web.failures import Failure
from semsettle.web.gate import cookie_name

routes = APIRouter()

_OWN_PATH = re.compile(r"/(?![/\\])[ -~]*")


@routes.get("/sign-in")
def sign_in_page(request: Request, code: str = "", then: str = "/") -> Response:
    if not code:
        return _form(request, then)
    if session := _tokens(request).follow_link(code):
        return _with_cookie(request, go_to("/"), session)
    if _tokens(request).session(request.cookies.get(cookie_name(request), "")):
        return go_to("/")
    return _form(request, "/", Failure(403, "that link has been used, or is more than an hour old"))


@routes.post("/sign-in")
def sign_in(
    request: Request, token: Annotated[str, Form()] = "", then: Annotated[str, Form()] = "/"
) -> Response:
    if session := _tokens(request).sign_in(token.strip()):
        _tokens(request).sign_out(request.cookies[cookie_name(request)])
        return _with_cookie(request, go_to(then if _OWN_PATH.fullmatch(then) else "/"), session)
    return _form(
        request, then, Failure(403, "that is not a token in force: it may have expired or been revoked")
    )


@routes.post("/sign-out")
def sign_out(request: Request) -> Response:
    _tokens(request).sign_out(request.cookies[cookie_name(request)])
    response = go_to("/sign-in")
    response.delete_cookie(cookie_name(request))
    return response


def _form(request: Request, then: str, failure: Failure | None = None) -> Response:
    """A stranger gets a cookie too, which opens nothing, so that this form cannot be forged either."""
    if cookie_name(request) in request.cookies:
        return page(request, "sign_in", failure, then=then)
    cookie = secrets.token_urlsafe()
    return _with_cookie(
        request, page(request, "sign_in", failure, then=then, csrf=form_token(cookie)), cookie
    )


def _with_cookie(request: Request, response: Response, value: str) -> Response:
    secure = request.url.scheme == "https"
    response.set_cookie(cookie_name(request), value, secure=secure, httponly=True, samesite="lax")
    return response


def _tokens(request: Request) -> Tokens:
    return Tokens(request.app.state.deployment.database)
