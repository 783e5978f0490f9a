"""Import paths of the first release. Nothing is loaded until a program asks for one."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "eloadctl.addresses": "eloadctl.client.addresses",
    "eloadctl.flash": "eloadctl.build.flash",
    "eloadctl.fold": "eloadctl._released.fold",
    "eloadctl.plotting": "eloadctl.jobs.plotting",
    "eloadctl.ports": "eloadctl.client.ports",
    "eloadctl.response": "eloadctl.jobs.response",
    "eloadctl.table_layout": "eloadctl._released.table_layout",
}


class OldPaths:
    """A finder and loader that gives the moved module itself, so a patch by either name reaches both."""

    def find_spec(self: Any, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
