"""Stops an installation from source on an unsupported system, before pip tries to compile LLVM."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class SystemCheck(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if refusal := runpy.run_path(str(Path(self.root, "restock", "systems.py")))["refusal"]():
            raise SystemExit(refusal)
