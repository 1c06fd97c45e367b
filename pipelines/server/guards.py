"""What stands before our web servers: other sites' pages and other accounts cannot call them, nor they other hosts."""

import re
import secrets
from dataclasses import dataclass, field

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from makeuse.pipelines.server.tokens import VARIABLE

OWN_CONTENT_ONLY = "default-src 'self' data: blob:; frame-ancestors 'none';"
_LOOPBACK = re.compile(r"(?:127\.0\.0\.1|localhost|\[::1\])(?::([0-9]{1,5}))?", re.IGNORECASE)
_FOREIGN = "Open this page at the address that `makeuse {}` printed."
_NO_TOKEN = (
    "This needs the token. Open the whole address that `makeuse {}` printed at its latest start, or add "
    f"?token= and the value that {VARIABLE} had. A script sends the header `Authorization: Bearer TOKEN`."
)


@dataclass(frozen=True)
class Guarded:
    """It wraps the whole application, so it covers every route and websocket. An empty token asks for none."""

    app: ASGIApp
    token: str = field(repr=False)
    command: str = "ui"
    # A browser sends a cookie to every port of a host, so this is not the token, and it lapses with the server.
    session: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        answer, cookie = self._answer(HTTPConnection(scope))

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if policy := headers.get("content-security-policy"):
                    headers["content-security-policy"] = f"{policy.rstrip('; ')}; {OWN_CONTENT_ONLY}"
                if cookie:
                    headers.append("set-cookie", cookie)
            await send(message)

        await answer(scope, receive, with_headers)

    def _answer(self, request: HTTPConnection) -> tuple[ASGIApp, str]:
        """Who answers, and the cookie to set, if any."""
        host = _LOOPBACK.fullmatch(request.headers.get("host", ""))
        if not host or _is_from_another_site(request):
            return PlainTextResponse(_FOREIGN.format(self.command), 403), ""
        if not self.token:
            return self.app, ""
        # By the port that the browser sees, which a tunnel may have changed.
        name = f"makeuse-{host[1] or 80}"
        if _same(request.query_params.get("token", ""), self.token):
            answer = _without_token(request) if _is_visit(request) else self.app
            return answer, f"{name}={self.session}; Path=/; HttpOnly; SameSite=Strict"
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        by_header = scheme.lower() == "bearer" and _same(given.strip(), self.token)
        if by_header or _same(request.cookies.get(name, ""), self.session):
            return self.app, ""
        return PlainTextResponse(_NO_TOKEN.format(self.command), 401, {"WWW-Authenticate": "Bearer"}), ""


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


def _is_visit(request: HTTPConnection) -> bool:
    """Whether a person is opening a page in a browser."""
    return request.scope.get("method") == "GET" and request.headers.get("sec-fetch-mode") == "navigate"


def _is_from_another_site(request: HTTPConnection) -> bool:
    """Another site may link to a page, and no more.

    Dagster runs GraphQL from a plain GET too. For an image a browser names no origin, but does say whose page asks.
    """
    own = f"http://{request.headers['host']}"
    if request.headers.get("origin", own) != own:
        return True
    is_link = _is_visit(request) and not request.scope["path"].startswith("/graphql")
    return request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not is_link


def _without_token(request: HTTPConnection) -> Response:
    """Take the token out of the address bar, from which it would be copied with a link."""
    return RedirectResponse(request.url.remove_query_params("token"), 303, {"Cache-Control": "no-store"})
