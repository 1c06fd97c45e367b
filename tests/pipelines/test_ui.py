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

import pytest
from support import makeuse
from years import add_year, economy, project, publish_year, set_wages

from makeuse.core.partitions import Partition
from makeuse.warehouse.builds import open_build, version_numbers


class Served:
    def __init__(self, root, log):
        self.log, self.port = log, None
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
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request("POST" if body else "GET", path, body, {"Content-Type": "application/json", **headers})
            response = connection.getresponse()
            return response, response.read()

    def ask(self, query):
        answer = json.loads(self.request("/graphql", json.dumps({"query": query}))[1])
        assert "errors" not in answer, answer
        return next(iter(answer["data"].values()))

    def finished_runs(self):
        """Each run's job and status, once there is a run and none is under way."""
        runs = self.ask("{runsOrError {... on Runs {results {jobName status}}}}")["results"]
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
    root = project(tmp_path / "farm [1]", '[schedule]\ndate = "03-15"\nsettle_seconds = 1\n')
    add_year(root, 2000, economy())
    publish_year(root, 2000)
    set_wages(root, 2000, 420)
    return root


@pytest.fixture
def ui(farm, tmp_path):
    served = Served(farm, tmp_path / "ui.log")
    yield served
    served.process.terminate()
    served.process.wait(120)


def test_the_daemon_runs_the_schedule_and_both_sensors(farm, ui):
    ui.port = int(ui.until(lambda: re.search(r"http://127\.0\.0\.1:(\d+)\n", ui.log.read_text()))[1])
    page, text = ui.request("/")
    assert b'"telemetryEnabled": false' in text
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert ui.request("/server_info", Origin="http://example.invalid")[0].status == 403
    assert "already running" in makeuse("ui", farm, "--port", 0).err

    sensors = dict.fromkeys(("extracts_changed", "ledger_changed", "regions_changed"), "RUNNING")
    assert ui.automation() == {"annual_build": ("0 6 15 3 *", "RUNNING"), **sensors}
    ui.until(lambda: {"SCHEDULER", "SENSOR"} <= ui.daemons())
    assert ui.until(ui.finished_runs) == [("rebalance", "SUCCESS")]
    assert open_build(farm, year=2000).accounts.use.at["W", "A"] == 420
    assert version_numbers(farm, Partition("R", 2000)) == [1, 2]

    children = ui.children()
    ui.process.terminate()
    assert ui.process.wait(120) == 0
    assert not any(child.exists() for child in children)
    with pytest.raises(ConnectionRefusedError):
        ui.request("/")
    assert "Traceback" not in ui.log.read_text()
