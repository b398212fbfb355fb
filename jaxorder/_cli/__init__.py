"""The command line.

`commands` and `flags` declare the subcommands without importing NumPy or JAX, so help is quick.
`run` executes one: `readers` extracts the named columns from the file, `samples` cuts them into
samples, and the public function gives the result. `messages` respells the library's errors and
warnings with flags, from the typed parts of a `Message` and never by matching its text.
"""

import gc
import importlib.util
import io
import os
import sys
import warnings

_EXTRA = ("click", "platformdirs", "python_calamine", "arro3", "polars", "matplotlib")


def main() -> int:
    """Set the process up, run the command in `sys.argv` and return its exit status."""
    if not all(map(importlib.util.find_spec, _EXTRA)):
        advice = 'in the project\'s folder, run: pip install ".[cli]"'
        print(f"error: the command line needs the cli extra; {advice}", file=sys.stderr)
        return 1
    from .commands import execute

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may not fit the console
    _keep_compiled_code()
    # Loading JAX and tracing make many objects and little garbage, and nobody reads the source
    # lines of a command's programs. Sparing both takes a sixth off a short run.
    gc.set_threshold(100_000, 20, 100)
    os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")
    status = execute(sys.argv[1:])
    gc.freeze()  # The collection at exit would visit them all once more.
    return status


def _keep_compiled_code() -> None:
    """Turn on JAX's compilation cache through the environment, unless the user has set it up."""
    import platformdirs

    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = platformdirs.user_cache_path("jaxorder", appauthor=False)
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # private: its code gets run
        except OSError:
            return
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # A full or read-only folder, or a damaged entry, costs only the time to compile.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
