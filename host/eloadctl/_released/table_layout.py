"""`eloadctl.table_layout`, which is now several modules of `eloadctl.table`."""

import re

from eloadctl.table.layout import Layout, find_layout, is_number, split
from eloadctl.table.numbers import NUMBER
from eloadctl.table.text import MAX_BYTES, MAX_ROWS

__all__ = ["CLOCK", "MAX_BYTES", "MAX_ROWS", "NUMBER", "STAMP", "Layout", "find_layout", "is_number", "split"]

# Those of `table.times` take more forms, and have other groups.
CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d\S*")
