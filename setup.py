"""What pyproject.toml cannot say: find the packages in folders that are installed under other names."""

from tempfile import TemporaryDirectory

from setuptools import find_packages, setup

# These folders stand at the top of the repository, but a wheel must not claim their names.
FOLDERS = {"makeuse": "makeuse"} | {f"makeuse.{name}": name for name in ("assets", "expectations", "pipelines", "sql")}
NESTED = [f"{package}.{found}" for package, folder in FOLDERS.items() for found in find_packages(folder)]

# setuptools never empties build/, so a module that has since been moved would be installed from there.
with TemporaryDirectory() as scratch:
    setup(packages=[*FOLDERS, *NESTED], package_dir=FOLDERS, options={"build": {"build_base": scratch}})
