"""JAX's persistent compilation cache, in the user's cache folder."""

import os
import warnings

import platformdirs


def keep_compiled_code() -> None:
    """Works through the environment, so it loads no JAX and yields to the user's own settings."""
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
