"""Power studies, in which replications times resamples are one batched computation.

`sources` draws the simulated data sets, `study` runs a test's plan on them, and `curves` repeats a
study over sizes or effects.
"""
