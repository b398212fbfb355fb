"""The one resampling engine: seeds, buckets, blocks, threads, devices and processes."""

from .progress import Advance, Progress
from .run import EarlyStopping, Outcome, start
from .settings import Settings

__all__ = ["Advance", "EarlyStopping", "Outcome", "Progress", "Settings", "start"]
