"""The real processes of `makeuse ui`, started once. Only states that last are waited for.

What the schedule and the sensors decide is tested in test_automation.py, on a clock that the test moves.
"""

import http.client
import json
import re
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import dagster as dg
import pytest
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from support import makeuse
from websockets.sync.client import connect
from years import add_year, economy, project, publish_year, set_wages

from makeuse.core.partitions import Partition
from makeuse.pipelines.instance import open_instance
from makeuse.warehouse.builds import open_build, version_numbers


class Served:
    def __init__(self, root, log):
        self.log, self.port, self.token = log, None, None
        command = [sys.executable, "-m", "makeuse.pipelines.cli", "ui", str(root), "--port", "0"]
        with log.open("wb") as file:
            self.process = subprocess.Popen(command, stdout=file, stderr=file)

    def until(self, found):
        deadline = time.monotonic() + 400
        while not (value := found()):
            assert self.process.poll() is None and time.monotonic() < deadline, self.log.read_text()
            time.sleep(0.5)
        return value

    def request(self, path, body=None, **headers):
        headers = {"Authorization": f"Bearer {self.token}", **headers}
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=400)) as connection:
            connection.request("POST" if body else "GET", path, body, {"Content-Type": "application/json", **headers})
            response = connection.getresponse()
            return response, response.read()

    def ask(self, query):
        answer = json.loads(self.request("/graphql", json.dumps({"query": query}))[1])
        assert "errors" not in answer, answer
        return next(iter(answer["data"].values()))

    def finished_runs(self):
        """The job and status of each of our runs, once there is a run and none is under way."""
        runs = self.ask("{runsOrError {... on Runs {results {jobName status}}}}")["results"]
        runs = [run for run in runs if run["jobName"] != "payroll"]
        ended = all(run["status"] in ("SUCCESS", "FAILURE") for run in runs)
        return ended and [(run["jobName"], run["status"]) for run in runs]

    def automation(self):
        parts = "schedules {name cronSchedule scheduleState {status}} sensors {name sensorState {status}}"
        (found,) = self.ask(f"{{repositoriesOrError {{... on RepositoryConnection {{nodes {{{parts}}}}}}}}}")["nodes"]
        schedules = {s["name"]: (s["cronSchedule"], s["scheduleState"]["status"]) for s in found["schedules"]}
        return schedules | {sensor["name"]: sensor["sensorState"]["status"] for sensor in found["sensors"]}

    def daemons(self):
        """Those that have ever reported."""
        found = self.ask("{instance {daemonHealth {allDaemonStatuses {daemonType lastHeartbeatTime}}}}")
        return {each["daemonType"] for each in found["daemonHealth"]["allDaemonStatuses"] if each["lastHeartbeatTime"]}

    def children(self):
        """Where the system lists them."""
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [Path("/proc", child) for path in lists for child in path.read_text().split()]


@pytest.fixture
def farm(tmp_path):
    root = project(tmp_path / "farm [1]", 'ui_token = true\n[schedule]\ndate = "03-15"\nsettle_seconds = 1\n')
    add_year(root, 2000, economy())
    publish_year(root, 2000)
    set_wages(root, 2000, 420)
    return root


@pytest.fixture
def earlier_runs(farm):
    """Another code location's, started and queued, and one that a killed UI left. It gives their statuses."""

    def add(job, location, status):
        origin = RemoteJobOrigin(RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(location), "__repository__"), job)
        return instance.add_run(dg.DagsterRun(job, status=dg.DagsterRunStatus(status), remote_job_origin=origin)).run_id

    with open_instance(farm) as instance:
        runs = [add("payroll", "office", "STARTED"), add("payroll", "office", "QUEUED")]
        runs.append(add("build", "makeuse", "STARTED"))
        yield lambda: [instance.get_run_by_id(run).status.value for run in runs]


@pytest.fixture
def ui(farm, earlier_runs, tmp_path):
    served = Served(farm, tmp_path / "ui.log")
    yield served
    served.process.terminate()
    served.process.wait(120)


def test_the_ui_is_guarded_runs_a_sensor_beside_other_runs_and_stops_cleanly(farm, earlier_runs, ui):
    # The address is printed only after the server has refused other sites, and those without the token.
    address = ui.until(lambda: re.search(r"http://127\.0\.0\.1:(\d+)/\?token=(\S+)\n", ui.log.read_text()))
    ui.port, ui.token = int(address[1]), address[2]
    assert ui.request("/graphql", '{"query": "{version}"}', Authorization="")[0].status == 401
    cookie = {"Cookie": ui.request(f"/?token={ui.token}", Authorization="")[0].headers["Set-Cookie"].split(";")[0]}
    options = {"additional_headers": cookie, "subprotocols": ["graphql-ws"], "open_timeout": 400}
    with connect(f"ws://127.0.0.1:{ui.port}/graphql", proxy=None, **options) as live:
        live.send('{"type": "connection_init"}')
        assert json.loads(live.recv(400)) == {"type": "connection_ack"}
    page, text = ui.request("/")
    assert b'"telemetryEnabled": false' in text
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert ui.request("/server_info", Origin="http://example.invalid")[0].status == 403
    assert "already running" in makeuse("ui", farm, "--port", 0).err

    sensors = dict.fromkeys(("extracts_changed", "ledger_changed", "regions_changed"), "RUNNING")
    assert ui.automation() == {"annual_build": ("0 6 15 3 *", "RUNNING"), **sensors}
    ui.until(lambda: {"SCHEDULER", "SENSOR"} <= ui.daemons())
    # The oldest run is the one that the killed UI left.
    assert ui.until(lambda: (ui.finished_runs() or [])[:-1]) == [("rebalance", "SUCCESS")]
    assert open_build(farm, year=2000).accounts.use.at["W", "A"] == 420
    assert version_numbers(farm, Partition("R", 2000)) == [1, 2]

    children = ui.children()
    for child in children:
        seen = (child / "cmdline").read_bytes() + (child / "environ").read_bytes()
        assert ui.token.encode() not in seen and b"InstanceRef" not in seen
    (location,) = json.loads((farm / ".dagster/workspace.yaml").read_text())["load_from"]
    private = Path(location["grpc_server"]["socket"]).parent
    assert [path.stat().st_mode & 0o077 for path in (private, ui.log)] == [0, 0]

    ui.process.terminate()
    assert ui.process.wait(120) == 0
    assert not any(child.exists() for child in children)
    with pytest.raises(ConnectionRefusedError):
        ui.request("/")
    assert "Traceback" not in ui.log.read_text() and not private.exists()
    assert earlier_runs() == ["STARTED", "QUEUED", "FAILURE"]
    assert not any(ui.token.encode() in path.read_bytes() for path in farm.rglob("*") if path.is_file())
