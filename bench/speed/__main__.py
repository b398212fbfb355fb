import os

from ..report import run_parts
from . import __doc__ as description
from .accelerator import accelerator
from .adjusting import adjusting
from .against_peers import peers, sizes, small
from .answering import answering
from .costs import batches, designs, functional, methods, options
from .describing import describing
from .large import large, largest
from .processes import memory, release, waiting
from .ranking import ranking
from .relating import relating
from .tables import counts, reading

# The new processes must find room on a GPU beside this one.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
parts = [answering, relating, large, largest, counts, describing, ranking, adjusting, peers, sizes]
parts += [small, batches, methods, designs, options, functional, waiting, memory, reading]
parts += [release, accelerator]
run_parts(description, {part.__name__: part for part in parts}, introduce=True)
