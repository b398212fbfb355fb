"""Tests of ageing and parametric fits for one sample of lifetimes.

A test sorts its data into a `life_table`. `ageing` computes NBUE and HNBUE exactly for complete
data, `censored` reads Kaplan-Meier curves off a grid, and `shortfall` compares them with a fitted
family. Resamples come from the bootstrap or from `simulation`. `fitting` maximises the `likelihood`
by `newton`'s method, in the coordinates of `parameterisations`.
"""
