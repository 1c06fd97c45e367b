"""The schedule and the sensors through the real daemon, as `makeuse ui` starts it."""

import http.client
import json
import re
import subprocess
import sys
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest
from support import append, makeuse
from years import add_year, economy, project, publish_year, set_wages

from makeuse.core.partitions import Partition
from makeuse.pipelines.write_lock import write_lock
from makeuse.warehouse.builds import built, open_build, version_numbers

LOCATION = 'repositoryLocationName: "makeuse", repositoryName: "__repository__"'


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
            time.sleep(2)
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

    def runs(self, kind, name):
        chosen = f'{{tags: [{{key: "dagster/{kind}_name", value: "{name}"}}]}}'
        return self.ask(f"{{runsOrError(filter: {chosen}) {{... on Runs {{results {{id jobName status}}}}}}}}")[
            "results"
        ]

    def finished(self, kind, name):
        runs = self.runs(kind, name)
        return all(run["status"] in ("SUCCESS", "FAILURE") for run in runs) and [
            (r["jobName"], r["status"]) for r in runs
        ]

    def events(self, run):
        messages = "... on EventConnection {events {... on MessageEvent {message}}}"
        return str(self.ask(f'{{logsForRun(runId: "{run["id"]}") {{{messages}}}}}'))

    def last_tick(self, sensor):
        state = "... on Sensor {sensorState {ticks(limit: 1, statuses: [SKIPPED]) {skipReason}}}"
        return str(self.ask(f'{{sensorOrError(sensorSelector: {{{LOCATION}, sensorName: "{sensor}"}}) {{{state}}}}}'))

    def stop_schedule(self):
        chosen = f'{{{LOCATION}, scheduleName: "annual_build"}}'
        schedule = self.ask(f"{{scheduleOrError(scheduleSelector: {chosen}) {{... on Schedule {{id}}}}}}")
        stopped = self.ask(f'mutation {{stopRunningSchedule(id: "{schedule["id"]}") {{__typename}}}}')
        assert stopped == {"__typename": "ScheduleStateResult"}

    def children(self):
        """Where the system lists them."""
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [Path("/proc", child) for path in lists for child in path.read_text().split()]


@pytest.fixture
def farm(tmp_path):
    lag = datetime.now(UTC).year - 2000
    root = project(tmp_path / "farm [1]", f'[schedule]\ncron = "* * * * *"\nlag = {lag}\nsettle_seconds = 3\n')
    add_year(root, 2000, economy())
    publish_year(root, 2000)
    return root


@pytest.fixture
def ui(farm, tmp_path):
    served = Served(farm, tmp_path / "ui.log")
    yield served
    served.process.terminate()
    served.process.wait(120)


def test_the_daemon_runs_the_schedule_and_both_sensors(farm, ui):
    with write_lock(farm):
        ui.port = int(ui.until(lambda: re.search(r"http://127\.0\.0\.1:(\d+)\n", ui.log.read_text()))[1])
        page, text = ui.request("/")
        assert b'"telemetryEnabled": false' in text
        assert "default-src 'self'" in page.headers["Content-Security-Policy"]
        assert ui.request("/server_info", Origin="http://example.invalid")[0].status == 403
        assert "already running" in makeuse("ui", farm, "--port", 0).err

        # The annual build waits for the command that holds the write lock.
        annual = ui.until(lambda: ui.runs("schedule", "annual_build"))[-1]
        ui.stop_schedule()
        ui.until(lambda: "Waiting until nothing else is writing" in ui.events(annual))
        time.sleep(6)  # Past the wait for files to settle. A slow machine only makes this easier to pass.
        assert "Executing steps" not in ui.events(annual)
    assert set(ui.until(lambda: ui.finished("schedule", "annual_build"))) == {("build", "SUCCESS")}
    assert open_build(farm, year=2000).manifest.version > 1

    # A copy stalls where what has arrived is a valid table with a wrong number.
    arriving = add_year(farm.parent / "outside", 2001, economy())
    (arriving / "make.csv").write_text("industry,commodity,value\nB,t,300\nA,a,90")
    arriving.rename(farm / "extracts/R/2001")
    ui.until(lambda: "half copied: make.csv" in ui.last_tick("extracts_changed"))
    append(farm / "extracts/R/2001/make.csv", "0\n")
    assert built(farm) == [Partition("R", 2000)]
    assert ui.until(lambda: ui.finished("sensor", "extracts_changed")) == [("build", "SUCCESS")]
    assert open_build(farm, year=2001).accounts.make.at["A", "a"] == pytest.approx(900)

    set_wages(farm, 2001, 420)
    assert ui.until(lambda: ui.finished("sensor", "ledger_changed")) == [("rebalance", "SUCCESS")]
    assert open_build(farm, year=2001).accounts.use.at["W", "A"] == 420
    ui.until(lambda: all("Nothing new" in ui.last_tick(name) for name in ("ledger_changed", "extracts_changed")))
    assert [len(ui.runs("sensor", name)) for name in ("ledger_changed", "extracts_changed")] == [1, 1]
    assert version_numbers(farm, Partition("R", 2001)) == [1, 2]

    children = ui.children()
    ui.process.terminate()
    assert ui.process.wait(120) == 0
    assert not any(child.exists() for child in children)
    with pytest.raises(ConnectionRefusedError):
        ui.request("/")
    assert "Traceback" not in ui.log.read_text()
