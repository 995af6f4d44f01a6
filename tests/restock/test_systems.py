import subprocess
import sys
from pathlib import Path

import pytest

from restock.systems import advice_for

AS_ON_WINDOWS = """
import platform, runpy, sys
platform.system = lambda: "Windows"
sys.modules["fcntl"] = None if sys.argv[1] == "restock" else __import__("fcntl")
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


@pytest.mark.parametrize(
    ("system", "machine", "target", "word"),
    [
        ("Linux", "x86_64", "x86_64-pc-linux-gnu", None),
        ("Linux", "aarch64", "aarch64-unknown-linux-gnu", None),
        ("Darwin", "arm64", "aarch64-apple-darwin", None),
        ("Windows", "AMD64", "", "WSL"),
        ("Darwin", "x86_64", "x86_64-apple-darwin", "Docker"),
        ("Linux", "x86_64", "x86_64-alpine-linux-musl", "Debian"),
        ("Linux", "armv7l", "arm-unknown-linux-gnueabihf", "virtual machine"),
    ],
)
def test_each_system_without_wheels_has_its_advice(system, machine, target, word):
    advice = advice_for(system, machine, target)
    assert word in advice if word else advice is None


@pytest.mark.parametrize("command", ["restock serve --help", "hatchling build -t wheel --hooks-only"])
def test_the_command_and_the_build_say_what_to_do_in_one_line(command):
    run = subprocess.run(
        [sys.executable, "-c", AS_ON_WINDOWS, *command.split()],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "WSL" in run.stderr
