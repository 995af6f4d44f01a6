"""Cached machine code follows every edit, and a cache that cannot be written stops nothing."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
CALLER = """
from domain.compiled import kernel
from toy.callee import double

@kernel
def outer(x):
    return double(x)
"""
CALLEE = """
from domain.compiled import inner
from toy.constants import FACTOR

@inner
def double(x):
    return FACTOR * x{}
"""


def toy(folder, factor=2, more=""):
    (folder / "toy").mkdir(exist_ok=True)
    sources = {
        "__init__": "",
        "caller": CALLER,
        "callee": CALLEE.format(more),
        "constants": f"FACTOR={factor}",
    }
    for name, source in sources.items():
        (folder / "toy" / f"{name}.py").write_text(source)


def answer_and_cache_hits(folder, **variables):
    script = "from toy.caller import outer; print(outer(10), len(outer.stats.cache_hits))"
    environment = {**os.environ, "PYTHONPATH": f"{folder}{os.pathsep}{ROOT}", **variables}
    environment.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], env=environment, capture_output=True, check=True
    )
    return tuple(map(int, done.stdout.split()))


def test_a_kernel_notices_an_edit_to_a_function_or_constant_in_another_file(tmp_path):
    toy(tmp_path)
    assert answer_and_cache_hits(tmp_path) == (20, 0)
    assert answer_and_cache_hits(tmp_path) == (20, 1)
    toy(tmp_path, more=" + 1")
    assert answer_and_cache_hits(tmp_path) == (21, 0)
    toy(tmp_path, factor=3, more=" + 1")
    assert answer_and_cache_hits(tmp_path) == (31, 0)


def test_with_the_code_and_the_home_unwritable_it_caches_in_a_temporary_folder(tmp_path):
    toy(tmp_path)
    # A file in place of each folder stops root too.
    blocked = tmp_path / "toy" / "__pycache__"
    blocked.touch()
    places = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    assert answer_and_cache_hits(tmp_path, **places) == (20, 0)
    assert answer_and_cache_hits(tmp_path, **places) == (20, 1)
    # Cached code is unpickled, so a folder that others can write to is not trusted.
    next(tmp_path.glob("restock-kernels-*")).chmod(0o777)
    assert answer_and_cache_hits(tmp_path, **places) == (20, 0)
