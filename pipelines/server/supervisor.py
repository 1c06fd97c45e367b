"""Start Dagster's web server, daemon and code server for one project, watch over them, and stop them."""

import json
import os
import re
import socket
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from types import ModuleType

import dagster as dg
from sqlalchemy.exc import DBAPIError

from makeuse.assets.partition_keys import register
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.files.project_files import list_partitions
from makeuse.files.settings_file import read_settings
from makeuse.pipelines.cron_lines import check_cron
from makeuse.pipelines.instance import dagster_home, open_instance, usable_state
from makeuse.pipelines.own_runs import COMMAND_LINE, UNDER_WAY, OwnRuns
from makeuse.pipelines.server import dagster_commands, own_daemon, webserver
from makeuse.pipelines.server.guard_proof import prove_guards
from makeuse.pipelines.server.own_daemon import LOCATION
from makeuse.pipelines.server.services import Service
from makeuse.pipelines.server.tokens import UiToken
from makeuse.pipelines.server.webserver import HOST, LISTENING
from makeuse.pipelines.write_lock import command_lock
from makeuse.warehouse.closed_folders import settle
from makeuse.warehouse.layout import Layout

_DEFINITIONS = ("--module-name=makeuse.pipelines.server.code_location", "--attribute=project")
_START_SECONDS = 600
_OPEN_PORT = (
    "Warning: on Windows, Dagster's code server listens on a local port that the token does not cover. Another account "
    "on this machine could run code as you through it. On a shared machine, schedule `makeuse build` instead."
)


def serve(root: Path, port: int, token: UiToken) -> None:
    """Until interrupted. The caller holds the project's UI lock."""
    # Windows deletes no file that a dying process still has open.
    folder = tempfile.TemporaryDirectory(prefix="makeuse-", ignore_cleanup_errors=True)
    with folder as private, usable_state(root), open_instance(root) as instance:
        server = _Server(root.resolve(), instance, Path(private))
        try:
            server.start(port, token)
            server.watch()
        finally:
            print("Stopping...", flush=True)
            server.stop()


class _Server:
    def __init__(self, root: Path, instance: dg.DagsterInstance, private: Path) -> None:
        self.root, self.instance, self.home, self.private = root, instance, dagster_home(root), private
        self.services: dict[str, Service] = {}
        self.partitions: list[Partition] = []
        self.timing = self._timing()
        # The code server listens on a socket that only this user can open. Windows has only ports.
        self.address: dict[str, str | int] = {"socket": str(private / "code")}
        if sys.platform == "win32":
            with socket.create_server((HOST, 0)) as free:
                self.address = {"host": HOST, "port": free.getsockname()[1]}
            print(_OPEN_PORT, flush=True)

    def _timing(self) -> tuple[str, str]:
        check_cron(self.root)
        schedule = read_settings(self.root).schedule
        return schedule.cron_fields, schedule.timezone

    def _launch(self, name: str, module: ModuleType, *command: str, **more: str | int) -> None:
        environment = os.environ | {
            "DAGSTER_HOME": str(self.home),
            "DAGSTER_DISABLE_TELEMETRY": "1",
            "GX_ANALYTICS_ENABLED": "false",
            "MAKEUSE_PROJECT": str(self.root),
            "TMPDIR": str(self.private),
        }
        state = f"--instance-ref={dg.serialize_value(self.instance.get_ref())}"
        orders = {"command": [*command, state], **more}
        self.services[name] = Service(name, module.__name__, orders, self.home, environment)
        settle(Layout(self.root).dagster)

    def _launch_code(self) -> None:
        where = (f"--{name}={value}" for name, value in self.address.items())
        what = (*_DEFINITIONS, "--empty-working-directory")
        self._launch("code", dagster_commands, "dagster", "api", "grpc", *where, *what)
        self._await_line("code", "Started Dagster code server")

    def start(self, port: int, token: UiToken) -> None:
        print("Starting Dagster...", flush=True)
        self._close_own_runs()
        self._tidy()
        workspace = self.home / "workspace.yaml"
        workspace.write_text(json.dumps({"load_from": [{"grpc_server": self.address | {"location_name": LOCATION}}]}))
        self._launch_code()
        common = (f"--workspace={workspace}", "--log-level=warning")
        self._launch("webserver", webserver, "dagster-webserver", *common, port=port, token=token.secret)
        self._launch("daemon", own_daemon, "dagster-daemon", "run", *common)
        port = int(self._await_line("webserver", rf"{LISTENING} (\d+)\.")[1])
        prove_guards(port, token.secret)
        print(token.invitation(f"http://{HOST}:{port}"), flush=True)
        print(
            "While it runs, changed inputs are built, and published unless held for review. Ctrl-C stops it.",
            flush=True,
        )

    def _await_line(self, name: str, pattern: str) -> re.Match[str]:
        deadline = time.monotonic() + _START_SECONDS
        while not (found := re.search(pattern, self.services[name].said())):
            self._check()
            if time.monotonic() > deadline:
                raise RefusalError(f"Dagster did not start. Its logs are in {self.home}.")
            time.sleep(0.2)
        return found

    def _check(self) -> None:
        for service in self.services.values():
            if service.process.poll() is not None:
                raise RefusalError(f"Dagster's {service.name} process stopped. The reason is in {service.log}.")

    def watch(self) -> None:
        while True:
            time.sleep(3)
            self._check()
            # A database that another process has locked for the moment is tried again.
            with suppress(DBAPIError):
                self._tidy()
                self._follow_timing()

    def _tidy(self) -> None:
        """Offer new years in the UI, and record the end of a killed command's run."""
        with suppress(RefusalError, OSError):
            if (partitions := list_partitions(self.root)) != self.partitions:
                register(self.instance, partitions)
                self.partitions = partitions
        if self.instance.get_runs(dg.RunsFilter(statuses=UNDER_WAY, tags=COMMAND_LINE), limit=1):
            with suppress(TimeoutError), command_lock(self.root).acquire(timeout=0):
                OwnRuns(self.root, self.instance).close_commands()

    def _follow_timing(self) -> None:
        """Reload the code location when the schedule's settings change, as Dagster reads its date only on loading."""
        try:
            timing = self._timing()
        except (RefusalError, OSError):
            return
        if timing != self.timing and not OwnRuns(self.root, self.instance).unfinished():
            self.timing = timing
            self.services.pop("code").stop()
            self._close_own_runs()
            self._launch_code()
            print("The schedule now follows makeuse.toml's new date.", flush=True)

    def _close_own_runs(self) -> None:
        """Mark the UI's unfinished runs as failed. With its code server stopped, only a command's run can be alive."""
        OwnRuns(self.root, self.instance).close_served()

    def stop(self) -> None:
        with ExitStack() as stack:
            stack.callback(self._close_own_runs)
            # The code server stops last, as the daemon calls it to the end.
            for name in sorted(self.services, key=lambda name: name != "code"):
                stack.callback(self.services[name].stop)
                if name != "code":
                    self.services[name].ask_to_stop()
