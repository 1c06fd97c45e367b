"""dagster-webserver, kept to this machine: its pages call no other host, and other sites' pages cannot call it."""

from dataclasses import dataclass
from typing import Any

from dagster_webserver import app, cli
from dagster_webserver.webserver import DagsterWebserver
from starlette.datastructures import URL, Headers
from starlette.middleware import Middleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_LOOPBACK = ("127.0.0.1", "localhost", "::1")


@dataclass(frozen=True)
class OwnPagesOnly:
    """There is no log-in, and any site open in the same browser could otherwise launch runs."""

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self.app
        if scope["type"] != "lifespan":
            headers = Headers(scope=scope)
            own = f"http://{headers.get('host', '')}"
            if URL(own).hostname not in _LOOPBACK or headers.get("origin", own) != own:
                answer = PlainTextResponse("Open this page at the address that `makeuse ui` printed.", 403)
        await answer(scope, receive, send)


class LocalWebserver(DagsterWebserver[Any, Any]):
    def build_middleware(self) -> list[Middleware]:
        return [Middleware(OwnPagesOnly), *super().build_middleware()]

    def make_csp_header(self, nonce: str) -> str:
        return f"{super().make_csp_header(nonce)} default-src 'self' data: blob:; frame-ancestors 'none';"


if __name__ == "__main__":
    # Its command line has no option for either.
    vars(app)[DagsterWebserver.__name__] = LocalWebserver
    cli.main()  # type: ignore[no-untyped-call]
