"""Build the wheel, compare its files with the source's, and run every command from it outside the checkout."""

import http.client
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
import zipfile
from contextlib import closing
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INSTALLED_AS = {"makeuse": "makeuse"} | {n: f"makeuse/{n}" for n in ("assets", "expectations", "pipelines", "sql")}
PATIENCE = 300  # Seconds for one step, on a machine that is also running the tests.

FILES = {
    "shock.csv": "commodity,value\n04,1000\n",
    "costs.csv": "input,percent\nimports,10\n",
    "sizes.csv": "industry,output\nMFG,50000\nSER,80000\n",
    "supply.csv": """\
Supply table of Westmark in 2022 (simulated)
,,I1,I2,Total output,Imports,Total supply
,,Fishing,Services,,,
P1,Fish,380,20,400,40,440
P2,Services,20,880,900,100,1000
,Total,400,900,1300,140,1440
""",
    "use.csv": """\
Use table of Westmark in 2022 (simulated)
,,I1,I2,HH,EXP,Total use
,,Fishing,Services,Households,Exports,
P1,Fish,x,x,140,200,440
P2,Services,x,x,600,100,1000
W,Compensation of employees,160,400,,,560
S,Gross operating surplus,120,220,,,340
,Total,400,900,740,300,
""",
}
COMMANDS = [
    "init empty",
    "demo example",
    "release example",
    "check example",
    "describe empty example/classifications/industries.csv",
    "returns example",
    "decide example simulated-012 scale 0.1 --item buy_payroll --reason 'A trial' --author analyst",
    "gaps example",
    "suspects example",
    "draft example --author analyst",
    "adjust example use 04 X scale 1.5 --reason 'A trial' --author analyst",
    "rebalance example",
    "accept example --kind commodity_gap --reason 'A trial' --author analyst",
    "history example",
    "diff example",
    "explain example use 04 X",
    "impact example shock.csv --report impact.html --title Exports",
    "prices example costs.csv",
    "symmetric example",
    "intervals example --cells",
    "sql example 'select * from gdp'",
    "export example tables.xlsx",
    "rollback example",
    "withdraw example --region NS --year 1974",
    "rollback example",
    "verify example",
    "prune example --keep 0 --days 0",
    "import supply.csv use.csv --into imported --region Westmark",
    "ranges imported",
    "build imported",
    "demo series --size 4x16 --years 2",
    "decompose series",
    "regionalize example sizes.csv --into county --name County",
]
SERVERS = ("ui", "workbench")
WRITTEN = [
    "empty/makeuse.toml",
    "example/warehouse/makeuse.duckdb",
    "example/warehouse/current/NS/1974/report.html",
    "impact.html",
    "tables.xlsx",
    "imported/warehouse/current/Westmark/2022/use.parquet",
]


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=PATIENCE)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}`{shlex.join(map(str, command))}` exited with {done.returncode}.")
    return done.stdout


def require_same(wanted: set[str], found: set[str], missing: str, extra: str) -> None:
    problems = [f"{missing}: {name}" for name in sorted(wanted - found)]
    problems += [f"{extra}: {name}" for name in sorted(found - wanted)]
    if problems:
        sys.exit("\n".join(problems))


def build(work: Path) -> Path:
    source = work / "source"
    for folder in INSTALLED_AS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, source)
    # What a used clone holds, and its wheel must not.
    for name in ("build/lib/makeuse/stale.py", "makeuse/__pycache__/stale.pyc", "pipelines/__pycache__/stale.pyc"):
        (source / name).parent.mkdir(parents=True)
        (source / name).touch()
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", work, source)
    shutil.rmtree(source)
    (wheel,) = work.glob("*.whl")
    return wheel


def compare(wheel: Path) -> None:
    source = {
        f"{installed}/{path.relative_to(ROOT / folder).as_posix()}"
        for folder, installed in INSTALLED_AS.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if not re.match(r"makeuse-[^/]+\.dist-info/", name)}
    require_same(source, held, "Missing from the wheel", "In the wheel and not in the source")


def install(wheel: Path, folder: Path) -> Path:
    venv.create(folder, symlinks=True)
    python = folder / "bin/python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", wheel)
    # The dependencies are borrowed from this environment. A path in a .pth file does not bring its editable install.
    site = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    Path(site, "dependencies.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    return folder / "bin/makeuse"


def serve(makeuse: Path, command: str) -> None:
    log, deadline = Path("ui.log"), time.monotonic() + PATIENCE
    with log.open("wb") as file:
        ui = subprocess.Popen([makeuse, command, "example", "--port", "0"], stdout=file, stderr=file)
    try:
        while not (address := re.search(r"http://127\.0\.0\.1:(\d+)(\S*)\s", log.read_text(encoding="utf-8"))):
            if ui.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"{log.read_text(encoding='utf-8')}The UI did not start.")
            time.sleep(0.2)
        with closing(http.client.HTTPConnection("127.0.0.1", int(address[1]), timeout=PATIENCE)) as connection:
            connection.request("GET", address[2] or "/")
            if (status := connection.getresponse().status) != 200:
                sys.exit(f"The UI answered with status {status}.")
    finally:
        ui.terminate()
        ui.wait(PATIENCE)
    if ui.returncode:
        sys.exit(f"{log.read_text(encoding='utf-8')}The UI exited with {ui.returncode}.")


def use(makeuse: Path) -> None:
    listed = set(re.findall(r"^ {4}([a-z][\w-]*)", run(makeuse, "--help"), re.MULTILINE))
    tried = {*SERVERS, *(command.split()[0] for command in COMMANDS)}
    require_same(listed, tried, "Add to COMMANDS in .ci/prove_wheel.py", "Not listed by makeuse --help")
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    for command in COMMANDS:
        run(makeuse, *shlex.split(command))
    if absent := [name for name in WRITTEN if not Path(name).is_file()]:
        sys.exit(f"The commands did not write {', '.join(absent)}.")
    for command in SERVERS:
        serve(makeuse, command)


def main() -> None:
    os.environ.pop("PYTHONPATH", None)  # It could lead back to the checkout.
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        os.chdir(work)
        wheel = build(work)
        compare(wheel)
        use(install(wheel, work / "venv"))
    print("The wheel holds the source's files and no others, and every command runs from it.")


if __name__ == "__main__":
    main()
