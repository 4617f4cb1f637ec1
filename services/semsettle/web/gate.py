"""The gate that every request passes before it is routed or its body is read."""

from collections.abc import Callable

from fastapi import HTTPException, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from semsettle.app.deployments.deployment import Deployment
from semsettle.app.queries.permissions import Permissions
from semsettle.gateway import limits
from semsettle.ledger.tokens import Tokens
from semsettle.web.failures import EXPECTED

_OPEN = ("/health", "/metrics", "/openapi.json", "/docs", "/sign-in")
_STATIC = "/static/"
_MOST_BYTES_FROM_A_STRANGER = limits.MEBIBYTE

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def is_api(request: Request) -> bool:
    return f"{request.scope['path']}/".startswith("/api/")


def cookie_name(request: Request) -> str:
    """A browser shares cookies between ports, so two consoles on one machine need two names."""
    return f"semsettle{request.url.port or ''}"


class Gate:
    """The API takes only a bearer token, and the console only its cookie."""

    def __init__(
        self, app: ASGIApp, deployment: Deployment, refuse: Callable[[Request, Exception], Response]
    ) -> None:
        self._app = app
        self._deployment = deployment
        self._tokens = Tokens(deployment.database)
        self._refuse = refuse

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request, answer, most = Request(scope), self._app, _MOST_BYTES_FROM_A_STRANGER
        static = scope["path"].startswith(_STATIC)
        if not static and scope["path"] not in _OPEN:
            try:
                request.state.permissions = await run_in_threadpool(self._admitted, request)
                most = limits.MOST_REQUEST_BYTES
            except EXPECTED as error:
                answer = self._refuse(request, error)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = "no-cache" if static else "no-store"
                MutableHeaders(scope=message).update({**_HEADERS, "Cache-Control": caching})
            await send(message)

        await answer(scope, _capped(request, receive, most), send_guarded)

    def _admitted(self, request: Request) -> Permissions:
        if is_api(request):
            scheme, _, secret = request.headers.get("authorization", "").partition(" ")
            token = self._tokens.bearer(secret.strip()) if scheme.lower() == "bearer" else None
        else:
            token = self._tokens.session(request.cookies.get(cookie_name(request), ""))
        if token is None:
            detail = "send a token from `semsettle token` as `Authorization: Bearer TOKEN`"
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
        return Permissions.of(self._deployment, token)


def _capped(request: Request, receive: Receive, most: int) -> Receive:
    """Counts the body as it arrives, since a length need not be declared."""
    declared, received = request.headers.get("content-length", ""), 0

    async def receive_capped() -> Message:
        nonlocal received
        if not (declared.isdecimal() and float(declared) > most):
            message = await receive()
            if (received := received + len(message.get("body", b""))) <= most:
                return message
        raise HTTPException(413, limits.over("the request", most))

    return receive_capped
