"""Code and texts that are in RAM only while they are in use."""

import os
import sys
from typing import Any

ON_BOARD = sys.implementation.name == "micropython"
FOLDER = __file__[: __file__.rfind("eload")] + "eload/"
if FOLDER[0] != "/":
    FOLDER = os.getcwd().rstrip("/") + "/" + FOLDER


def stored_text(at: int) -> str:
    """The build puts a call of this in place of each long message."""
    with open(FOLDER + "texts.dat", "rb") as file:
        file.seek(at)
        return file.readline()[:-1].decode()


class Loader:
    """Modules that it has loaded can import each other until `release`."""

    def __init__(self) -> None:
        self._loaded: list[str] = []

    def load(self, name: str) -> Any:
        before = list(sys.modules) if ON_BOARD else []
        try:
            return __import__(name, None, None, ["*"])
        finally:
            if ON_BOARD:
                self._loaded += [loaded for loaded in sys.modules if loaded not in before]

    def release(self) -> None:
        """Leaves them to the collector, but for those that the build has marked."""
        while self._loaded:
            name = self._loaded.pop()
            if hasattr(sys.modules.get(name), "STAYS_LOADED"):
                continue
            package, _, leaf = name.rpartition(".")
            sys.modules.pop(name, None)
            if hasattr(sys.modules.get(package), leaf):
                delattr(sys.modules[package], leaf)


def load(name: str) -> Any:
    loader = Loader()
    try:
        return loader.load(name)
    finally:
        loader.release()
