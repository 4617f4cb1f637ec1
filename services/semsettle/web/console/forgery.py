"""Forms can be sent only from the console's own pages."""

import hmac

from fastapi import HTTPException, Request

from semsettle.web.gate import cookie_name


def form_token(cookie: str) -> str:
    """Another site can make a browser send the cookie, but cannot read it to work this out."""
    return hmac.new(cookie.encode(errors="replace"), b"form", "sha256").hexdigest()


async def refuse_forgery(request: Request) -> None:
    if request.method == "GET":
        return
    cookie, sent = request.cookies.get(cookie_name(request)), str((await request.form()).get("csrf"))
    genuine = cookie and hmac.compare_digest(sent.encode(errors="replace"), form_token(cookie).encode())
    # A page on another port of this host could have planted a cookie of its own.
    if not genuine or request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
        raise HTTPException(403, "that form is out of date, or came from another site: reload its page")
