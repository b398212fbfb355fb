"""The one resampling engine: seeds, buckets, blocks, threads, devices and processes."""

from .progress import Advance, Progress
from .run import Outcome, run
from .settings import Options, Settings

__all__ = ["Advance", "Options", "Outcome", "Progress", "Settings", "run"]
