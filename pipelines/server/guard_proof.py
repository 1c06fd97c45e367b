"""Ask the running web server for what it must refuse, so that guards which no longer apply cannot go unnoticed."""

import http.client
from collections.abc import Mapping
from contextlib import closing

from makeuse.core.errors import RefusalError, listed
from makeuse.pipelines.server.guards import OWN_CONTENT_ONLY
from makeuse.pipelines.server.webserver import HOST

_PATIENCE_SECONDS = 600
_WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
    "Sec-WebSocket-Protocol": "graphql-ws",
}
_ROUTES = {"/": {}, "/graphql?query=%7Bversion%7D": {}, "/graphql": _WEBSOCKET}
# These are only the text of headers. Every request goes to our own port.
_FOREIGN = {
    "another site's page": {"Origin": "http://example.invalid"},
    "another site's image": {"Sec-Fetch-Site": "cross-site"},
    "another host's name": {"Host": "example.invalid"},
}


def prove_guards(port: int, token: str) -> None:
    """Waits for the server's first answer."""
    own = {"Authorization": f"Bearer {token}"} if token else {}
    refusals = [(who, own | headers, 403) for who, headers in _FOREIGN.items()]
    if token:
        refusals += [("a missing token", {}, 401), ("a wrong token", {"Authorization": f"Bearer {token[:-1]}"}, 401)]
    try:
        admitted = [
            who
            for who, headers, status in refusals
            if any(_asked(port, path, more | headers).status != status for path, more in _ROUTES.items())
        ]
        page = _asked(port, "/", own)
    except (OSError, http.client.HTTPException) as error:
        raise _stopped(f"did not answer ({type(error).__name__})") from None
    if admitted:
        raise _stopped(f"did not refuse {listed(admitted)}")
    if page.status != 200:
        raise _stopped(f"answered its own user with status {page.status}")
    if OWN_CONTENT_ONLY not in page.getheader("Content-Security-Policy", ""):
        raise _stopped("would let its pages call other hosts")


def _asked(port: int, path: str, headers: Mapping[str, str]) -> http.client.HTTPResponse:
    with closing(http.client.HTTPConnection(HOST, port, timeout=_PATIENCE_SECONDS)) as connection:
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return response


def _stopped(fault: str) -> RefusalError:
    return RefusalError(
        f"The UI was stopped, because its web server {fault}. Its log is .dagster/webserver.log. If Dagster or "
        "uvicorn has been upgraded, install the versions in makeuse's requirements.txt."
    )
