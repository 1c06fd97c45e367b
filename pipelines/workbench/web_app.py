"""Serve the workbench on loopback, behind the guards that the Dagster UI has."""

import socket
from collections.abc import Awaitable, Callable
from importlib import resources
from threading import Thread

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from nicegui import ui

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.pipelines.server.guards import Guarded
from makeuse.pipelines.server.tokens import UiToken
from makeuse.pipelines.workbench.main_page import page
from makeuse.pipelines.workbench.open_years import OpenYears

# Vue compiles its templates in the browser. The guards add that nothing comes from another host.
_POLICY = "script-src 'self' 'unsafe-inline' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; form-action 'self'"
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8"><path fill="#1f5a8f" d="M0 0h8v8H0z"/>'
    '<path fill="#fff" d="M1 1h2.500v2.500H1zM4.500 4.500H7V7H4.500z"/></svg>'
)
# A long rebalance must not look like a lost connection, which would reload the page.
_PATIENCE = 120.0


def application(years: OpenYears, token: UiToken, author: str) -> Guarded:
    app = FastAPI(openapi_url=None)

    @app.middleware("http")
    async def private(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = await answer(request)
        response.headers.setdefault("content-security-policy", _POLICY)
        response.headers["referrer-policy"] = "no-referrer"
        if not request.url.path.startswith("/_nicegui/"):  # Pages hold confidential values, and the library none.
            response.headers["cache-control"] = "no-store"
        return response

    @app.get("/report")
    def report(region: str, year: int, version: str) -> Response:
        try:
            path = years.report(Partition(region, year), version)
        except RefusalError as refusal:
            return PlainTextResponse(str(refusal), 404)
        return FileResponse(path, headers={"content-security-policy": f"sandbox allow-scripts allow-modals; {_POLICY}"})

    @ui.page("/")
    def main(analyst: str = "", region: str = "", year: int = 0) -> None:
        page(years, analyst.strip() or author, region, year)

    own = resources.files(__package__)
    ui.add_css((own / "workbench.css").read_text("utf-8"), shared=True)
    ui.add_head_html(f"<script>{(own / 'workbench.js').read_text('utf-8')}</script>", shared=True)
    ui.run_with(
        app,
        title="makeuse workbench",
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=_PATIENCE,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    return Guarded(app, token.secret, command="workbench")


def serve(years: OpenYears, listener: socket.socket, token: UiToken, author: str) -> None:
    """Until Ctrl-C. Nothing is logged of requests, as an address may hold the token."""
    config = uvicorn.Config(application(years, token, author), log_level="error", access_log=False)
    print(token.invitation(f"http://127.0.0.1:{listener.getsockname()[1]}", "workbench"), flush=True)
    Thread(target=years.warm_up, daemon=True).start()
    uvicorn.Server(config).run([listener])
