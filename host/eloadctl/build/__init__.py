"""Turns the firmware's source into the files that go on a board, and puts them there."""

from eloadctl.build.tree import SCRIPTS, Target, build, compile_tree, is_built_script, target

__all__ = ["SCRIPTS", "Target", "build", "compile_tree", "is_built_script", "target"]
