"""Resampling: from a statistic and its data to a null distribution and a p-value.

A test is a `procedure.Procedure`, which sorts the data once into a table. `lanes` draws a block of
resamples from the random words of `splitmix`, `sweep` evaluates them in one pass over the table,
and `pieces` takes exact norms of the resulting curves. `functional` needs no more than this.

The public calls enter at `engine.start`, with their `settings`. Then `programs` sizes and compiles
a program, `tasks` cuts the job into runs of it, and `workers` supplies threads and processes.
"""
