"""The one resampling engine: seeds, buckets, blocks, threads, devices and processes."""

from .progress import Advance, Progress
from .run import Outcome, run
from .settings import Settings

__all__ = ["Advance", "Outcome", "Progress", "Settings", "run"]
