"""The command line. `commands`, `flags` and `program` declare it, and load nothing heavy. `run`
executes it.

A file passes through `packed`, `files` and its format's module (rows of cells), then `header`,
`layout` and `table` (the columns asked for), and `samples`, which hands them to the library's own
reader of tables.
"""

import importlib.util
import io
import sys

_EXTRA = ("click", "platformdirs", "python_calamine", "arro3", "matplotlib")


def main() -> int:
    """Set the process up, run the command in `sys.argv` and return its exit status."""
    if not all(map(importlib.util.find_spec, _EXTRA)):
        advice = 'in the project\'s folder, run: pip install ".[cli]"'
        print(f"error: the command line needs the cli extra; {advice}", file=sys.stderr)
        return 1
    from .cache import keep_compiled_code
    from .commands import execute

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may not fit the console
    keep_compiled_code()
    return execute(sys.argv[1:])
