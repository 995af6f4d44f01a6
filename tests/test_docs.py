"""The manual's commands and requests work as written.

Every `sh` block of the README and the guides is run. A `console` block is for what cannot be run here.
A `json` block right after one is a sample of what it prints.
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.promises import interface
from tests.promises.compatibility import is_kept
from tests.support.processes import environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDES = ["README.md", "docs/erp.md", "docs/automation.md", "docs/spreadsheets.md"]
REQUESTS = [
    pytest.param(kind, body, id=f"{page.stem}-{kind}")
    for page in PAGES
    for kind, body in re.findall(r"<!-- POST /v1/(\w+) -->\s*```json\n(.*?)```", page.read_text(), re.DOTALL)
]
BLOCK_END = "end-of-block"
PRELUDE = 'set -euo pipefail\ncurl() { command curl --fail-with-body -sS --noproxy "*" "$@"; }\n'


def run_commands(page, folder, url="", **settings):
    blocks = re.findall(r"```sh\n(.*?)```(?:\s*```json\n(.*?)```)?", (ROOT / page).read_text(), re.DOTALL)
    script = f"echo {BLOCK_END}\n".join(commands for commands, _ in blocks)
    assert script
    shutil.copytree(ROOT / "restock" / "example", folder / "restock" / "example")
    shutil.copytree(ROOT / "tests" / "fixtures", folder / "tests" / "fixtures")
    (folder / ".venv").symlink_to(sys.prefix)
    variables = environment(**settings)
    variables["PATH"] = f"{Path(sys.executable).parent}:{variables['PATH']}"
    command = ["bash", "-c", PRELUDE + script.replace("http://127.0.0.1:8000", url)]
    run = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stdout[-1_000:] + run.stderr[-2_000:]
    for (_, sample), printed in zip(blocks, run.stdout.split(BLOCK_END), strict=True):
        if sample:
            assert is_kept(shape(json.loads(sample)), shape(json.loads(printed))), printed


def shape(value):
    """The fields and types of an answer, with a list's first entry for all."""
    if isinstance(value, dict):
        return {name: shape(each) for name, each in value.items()}
    if isinstance(value, list):
        return [shape(each) for each in value[:1]]
    return float if type(value) is int else type(value)


@pytest.mark.skipif(not (shutil.which("curl") and shutil.which("jq")), reason="needs curl and jq")
@pytest.mark.parametrize("page", GUIDES)
def test_a_guides_commands_run(page, served, tmp_path):
    run_commands(page, tmp_path, served.url)


def test_the_operators_commands_run(tmp_path):
    run_commands("docs/operations.md", tmp_path)
    assert (tmp_path / "restored" / "restock.db").is_file()


@pytest.mark.parametrize(("kind", "body"), REQUESTS)
def test_an_example_request_succeeds(kind, body, served):
    assert served.run(kind, json.loads(body))["id"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_setting_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in interface.settings() if name not in manual] == []
