"""dagster-webserver behind our guards.

It has no option for them, so we take the application as it is handed to uvicorn, and serve it ourselves.
"""

import socket
from collections.abc import Sequence
from typing import Any

import uvicorn
from starlette.types import ASGIApp

from makeuse.pipelines.server import dagster_commands
from makeuse.pipelines.server.guards import Guarded

HOST = "127.0.0.1"
LISTENING = "Guarded, and listening on port"


def main(command: Sequence[str], port: int, token: str) -> None:
    def serve(app: ASGIApp, **_dagsters_options: Any) -> None:
        with socket.create_server((HOST, port)) as listener:
            # The supervisor sends the token to no port but one that we are known to hold.
            print(f"{LISTENING} {listener.getsockname()[1]}.", flush=True)
            # At any finer level, uvicorn would log addresses, and so the token.
            config = uvicorn.Config(Guarded(app, token), log_level="warning", access_log=False)
            uvicorn.Server(config).run([listener])

    vars(uvicorn)["run"] = serve
    # There is no such port, so a Dagster that went round `serve` would fail, and not serve unguarded.
    dagster_commands.main([*command, f"--host={HOST}", "--port=-1"])
