"""The token and the guard against other sites, before a stand-in for Dagster on a port of the test's own."""

import http.client
import os
import signal
import socket
import stat
import sys
import threading
from contextlib import closing, contextmanager
from importlib.metadata import requires, version
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import uvicorn
from starlette.responses import PlainTextResponse
from support import makeuse, write

from makeuse.core.errors import RefusalError
from makeuse.core.settings import Settings
from makeuse.files.settings_file import read_settings
from makeuse.pipelines.server import guards, supervisor, tokens, webserver
from makeuse.pipelines.server.guard_proof import prove_guards
from makeuse.pipelines.server.guards import Guarded
from makeuse.pipelines.server.tokens import REMINDER, VARIABLE, token_for

TOKEN = "a-token-of-twenty-letters"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
VISIT = {"Sec-Fetch-Mode": "navigate", "Sec-Fetch-Site": "none"}


async def dagster(scope, receive, send):
    if scope["type"] == "websocket":
        await send({"type": "websocket.accept"})
    else:
        page = PlainTextResponse("Dagster", headers={"Content-Security-Policy": "base-uri 'none';"})
        await page(scope, receive, send)


@pytest.fixture(scope="module")
def running():
    served = SimpleNamespace(app=None)

    async def chosen(scope, receive, send):
        await served.app(scope, receive, send)

    server = uvicorn.Server(uvicorn.Config(chosen, lifespan="off", log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        served.port = listener.getsockname()[1]
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        yield served
        server.should_exit = True
        thread.join()


@pytest.fixture
def server(running, monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)
    running.app = Guarded(dagster, TOKEN)
    return running


def ask(server, path="/", headers=(), method="GET"):
    with closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)) as connection:
        connection.request(method, path, headers=dict(headers))
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


@pytest.mark.parametrize(
    ("path", "headers"),
    [
        ("/", {}),
        ("/favicon.png", {}),
        ("/?token=", {}),
        ("/?token=%C3%A9%FF", {}),
        (f"/?token={TOKEN}x", {}),
        ("/graphql", {"Authorization": "Bearer"}),
        ("/graphql", {"Authorization": "Bearer \xe9"}),
        ("/graphql", {"Authorization": f"Basic {TOKEN}"}),
    ],
)
def test_without_the_token_nothing_is_served(server, path, headers):
    for method in ("GET", "POST"):
        answer = ask(server, path, headers, method)
        assert (answer.status, answer.getheader("Set-Cookie")) == (401, None)
        assert "`makeuse ui` printed" in answer.text


def test_a_script_gives_the_token_in_a_header_or_in_the_address(server):
    assert ask(server, "/graphql", BEARER, "POST").text == "Dagster"
    assert ask(server, f"/graphql?token={TOKEN}", method="POST").text == "Dagster"


def test_a_first_visit_trades_the_token_for_a_cookie_of_that_port_and_that_start(server):
    first = ask(server, f"/runs?view=all&token={TOKEN}", VISIT)
    assert (first.status, first.getheader("Location")) == (303, f"http://127.0.0.1:{server.port}/runs?view=all")
    cookie, *flags = first.getheader("Set-Cookie").split("; ")
    assert cookie.startswith(f"makeuse-{server.port}=") and TOKEN not in cookie
    assert set(flags) == {"Path=/", "HttpOnly", "SameSite=Strict"}
    assert ask(server, "/runs", {"Cookie": f"other=1; {cookie}"}).text == "Dagster"
    assert ask(server, "/runs", {"Cookie": cookie, "Host": "localhost:1"}).status == 401
    server.app = Guarded(dagster, TOKEN)
    assert ask(server, "/runs", {"Cookie": cookie}).status == 401


@pytest.mark.parametrize("token", [TOKEN, ""])
@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/graphql", {"Origin": "http://127.0.0.1:1"}, 403),
        ("/graphql", {"Origin": "null"}, 403),
        ("/graphql", {"Host": "localhost.example.invalid"}, 403),
        ("/graphql", {"Host": "["}, 403),
        ("/graphql", {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Mode": "no-cors"}, 403),
        ("/graphql", {**VISIT, "Sec-Fetch-Site": "cross-site"}, 403),
        ("/runs", {**VISIT, "Sec-Fetch-Site": "cross-site"}, 200),
        ("/graphql", {"Host": "localhost:8", "Origin": "http://localhost:8", "Sec-Fetch-Site": "same-origin"}, 200),
    ],
)
def test_another_site_may_link_to_a_page_and_no_more(server, token, path, headers, status):
    server.app = Guarded(dagster, token)
    assert ask(server, path, BEARER | headers).status == status


def test_the_proof_passes_guards_that_hold_and_stops_at_each_that_does_not(server, monkeypatch):
    async def websockets_unguarded(scope, receive, send):
        await (dagster if scope["type"] == "websocket" else Guarded(dagster, TOKEN))(scope, receive, send)

    prove_guards(server.port, TOKEN)
    for server.app, fault in [
        (dagster, "did not refuse another site's page, another site's image, another host's name, a missing token"),
        (Guarded(dagster, ""), "did not refuse a missing token, a wrong token"),
        (websockets_unguarded, "did not refuse another site's page"),
        (Guarded(dagster, "another"), "answered its own user with status 401"),
        (Guarded(PlainTextResponse("no policy"), TOKEN), "would let its pages call other hosts"),
    ]:
        with pytest.raises(RefusalError, match=f"The UI was stopped, because its web server {fault}"):
            prove_guards(server.port, TOKEN)
    server.app = Guarded(dagster, "")
    prove_guards(server.port, "")
    monkeypatch.setattr(guards, "_is_from_another_site", lambda _: False)
    with pytest.raises(RefusalError, match="did not refuse another site's page"):
        prove_guards(server.port, "")


def test_dagster_is_pinned_to_the_version_that_is_tested():
    pins = {line.split(";")[0] for line in requires("makeuse") if line.startswith("dagster")}
    assert pins == {f"{name}=={version(name)}" for name in ("dagster", "dagster-webserver", "dagster-dask")}


def test_init_and_demo_ask_for_a_token(tmp_path):
    for arguments in (
        ["init"],
        ["demo", "--no-build"],
        ["demo", "--no-build", "--size", "4x16"],
    ):
        root = tmp_path / str(len(arguments))
        result = makeuse(*arguments, root)
        assert result.status == 0, result.err
        assert read_settings(root).ui_token is True


@pytest.mark.parametrize(("setting", "said"), [(None, f"{REMINDER}\n"), (False, "")])
def test_an_older_project_is_served_as_before_with_a_reminder(server, capsys, setting, said):
    token = token_for(Settings(ui_token=setting))
    assert (token.secret, token.invitation("here"), capsys.readouterr().out) == ("", "The UI is at here", said)


def test_a_chosen_token_is_neither_printed_nor_inherited_and_a_weak_one_is_refused(monkeypatch):
    monkeypatch.setenv(VARIABLE, TOKEN)
    token = token_for(Settings())
    assert token.secret == TOKEN and TOKEN not in token.invitation("here") + repr(token)
    assert VARIABLE not in os.environ
    for weak in ("", "secret", f"{TOKEN} &"):
        monkeypatch.setenv(VARIABLE, weak)
        with pytest.raises(RefusalError, match="20 to 200 letters"):
            token_for(Settings())


@contextmanager
def output_to(path, monkeypatch):
    with path.open("w") as file, monkeypatch.context() as patch:
        path.chmod(0o664)
        patch.setattr(sys, "stdout", file)
        yield


def test_a_file_that_takes_the_address_is_closed_first_or_refused(server, tmp_path, monkeypatch):
    log = tmp_path / "ui.log"
    with output_to(log, monkeypatch):
        assert token_for(Settings(ui_token=True)).secret != token_for(Settings(ui_token=True)).secret
    assert stat.S_IMODE(log.stat().st_mode) == 0o600
    monkeypatch.setattr(tokens.os, "fchmod", lambda *_: None)  # A disk that keeps no modes.
    with output_to(log, monkeypatch), pytest.raises(RefusalError, match="cannot be closed to other accounts"):
        token_for(Settings(ui_token=True))


def test_a_server_that_fails_the_proof_is_stopped_and_its_address_never_printed(server, tmp_path, monkeypatch):
    server.app = dagster
    service = Mock(said=lambda: f"Started Dagster code server\n{webserver.LISTENING} {server.port}.")
    monkeypatch.setattr(supervisor, "Service", lambda *_: service)
    monkeypatch.setattr(supervisor._Server, "watch", lambda _: pytest.fail("It went on serving."))
    monkeypatch.setattr(signal, "signal", Mock())
    result = makeuse("ui", write(tmp_path, {"makeuse.toml": "ui_token = true\n"}), "--port", 0)
    assert (result.status, result.out, service.stop.call_count) == (1, "Starting Dagster...\nStopping...\n", 3)
    assert "did not refuse another site's page" in result.err


def test_dagster_is_given_no_port_on_which_to_serve_without_the_guards(monkeypatch):
    monkeypatch.setattr(uvicorn, "run", uvicorn.run)  # It is put back afterwards.
    monkeypatch.setattr(webserver.dagster_commands, "main", ran := Mock())
    webserver.main(["dagster-webserver"], 0, TOKEN)
    port = int(ran.call_args.args[0][-1].removeprefix("--port="))
    with socket.socket() as listener, pytest.raises(OverflowError):
        listener.bind((webserver.HOST, port))
