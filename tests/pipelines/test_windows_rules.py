"""What Windows needs of the commands and the UI's processes. Its side is played by stand-ins."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from support import write

from makeuse.pipelines.cli import arguments, command_line
from makeuse.pipelines.server import listening, services, supervisor
from makeuse.pipelines.server.services import Service

SERVICE = """\
import json, os, time

def main(secret):
    print(json.dumps([secret, os.path.samestat(os.fstat(0), os.stat(os.devnull))]), flush=True)
    while True:
        time.sleep(0.05)
"""


def on_windows(monkeypatch, module, **more):
    monkeypatch.setattr(module, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"} | more))


def test_a_service_waits_for_its_parent_away_from_standard_input_and_has_no_secret_in_its_arguments(tmp_path):
    write(tmp_path, {"waiting.py": SERVICE})
    service = Service("waiting", "waiting", {"secret": "s3cret"}, tmp_path, os.environ | {"PYTHONPATH": str(tmp_path)})
    try:
        while "\n" not in service.said():
            with pytest.raises(subprocess.TimeoutExpired):
                service.process.wait(0.05)
        assert json.loads(service.said()) == ["s3cret", True]
        assert "s3cret" not in str(service.process.args)
        service.ask_to_stop()
        assert service.process.wait(400) == -signal.SIGINT
    finally:
        service.stop()


def test_a_service_has_a_group_of_its_own_and_is_stopped_without_unix_signals(tmp_path, monkeypatch):
    on_windows(monkeypatch, services)
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", started := Mock())
    monkeypatch.setattr(services, "os", SimpleNamespace())
    Service("code", "module", {}, tmp_path, {}).stop()
    assert started.call_args.kwargs["creationflags"] == 0x200 and "start_new_session" not in started.call_args.kwargs
    started.return_value.kill.assert_called_once()


def test_a_service_whose_parent_is_gone_ends_its_runs_and_then_itself(monkeypatch):
    on_windows(monkeypatch, services)
    system = Mock(spec=["kill", "raise_signal", "sleep", "_exit", "SIGINT"], SIGINT=2)
    for name in ("os", "signal", "time"):
        monkeypatch.setattr(services, name, system)
    monkeypatch.setattr(services, "multiprocessing", SimpleNamespace(active_children=lambda: [system]))
    services._stop_with_parent(io.BytesIO())
    assert [call[0] for call in system.mock_calls] == ["kill", "raise_signal", "sleep", "_exit"]


def test_closing_the_console_stops_the_ui(monkeypatch):
    on_windows(monkeypatch, listening)
    monkeypatch.setattr(
        listening, "signal", SimpleNamespace(SIGINT=2, SIGTERM=15, SIGBREAK=21, SIG_IGN=1, getsignal=int)
    )
    assert listening._stop_signals() == [2, 15, 21]


def test_the_code_server_takes_a_local_port_and_the_user_is_warned(tmp_path, monkeypatch, capsys):
    on_windows(monkeypatch, supervisor)
    server = supervisor._Server(write(tmp_path, {"makeuse.toml": ""}), Mock(), tmp_path)
    assert server.address["host"] == "127.0.0.1" and server.address["port"] > 0
    assert "the token does not cover" in capsys.readouterr().out


@pytest.mark.parametrize("command", [["import", "--into", "new"], ["describe", "project"]])
def test_wildcards_are_expanded_as_windows_shells_leave_them(tmp_path, monkeypatch, command):
    on_windows(monkeypatch, arguments)
    folder = write(tmp_path / "in [1]", {"b.csv": "", "a.csv": "", "c.txt": ""})
    given = command_line.parser().parse_args([*command, *(str(folder / name) for name in ("*.csv", "c.txt", "*.xls"))])
    assert given.files == [Path(folder, name) for name in ("a.csv", "b.csv", "c.txt", "*.xls")]


@pytest.mark.parametrize(("output_fails", "status"), [(True, 0), (False, 1)])
def test_a_closed_pipe_is_told_from_another_invalid_argument(tmp_path, monkeypatch, output_fails, status):
    invalid = Mock(side_effect=OSError(errno.EINVAL, "Invalid argument"))
    with (tmp_path / "out").open("w") as file:
        output = SimpleNamespace(fileno=file.fileno, flush=invalid if output_fails else Mock())
        on_windows(monkeypatch, command_line, stdout=output)
        monkeypatch.setattr(command_line, "parser", lambda: Mock(parse_args=lambda _: SimpleNamespace(run=invalid)))
        assert command_line.main([]) == status
