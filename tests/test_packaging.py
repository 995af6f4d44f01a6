import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_the_pinned_versions_are_the_lowest_allowed_so_those_are_the_ones_tested():
    pins = set(re.findall(r"^([\w-]+)==(\S+)", (ROOT / "requirements.txt").read_text(), re.MULTILINE))
    for requirement in PROJECT["project"]["dependencies"]:
        assert re.fullmatch(r"([\w-]+)(?:\[\w+\])?>=([^\s;]+)(?:;.+)?", requirement).groups() in pins


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    packed = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    for package in PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        files = (
            each for each in (ROOT / package).rglob("*") if each.is_file() and "__pycache__" not in each.parts
        )
        assert {each.relative_to(ROOT).as_posix() for each in files} <= packed
