"""Many groups at once: ranks, and the step-down over all their pairs.

`procedure` draws one set of resamples, and takes a `readings` of every group in each: a summary, or
an order's curve at common points. `step_down` then compares all the pairs on the host, so the cost
of resampling grows with the groups and not with their pairs.
"""
