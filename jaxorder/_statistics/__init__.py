"""The statistics of every test, as procedures that `_resampling` can run.

`two_sample` compares the curves of two samples, `lifetimes` tests one sample against a class or a
family, and `ranks` holds the rank tests. `table` sorts the samples into the rows that a resample
counts, `empirical` gives the observed curves, and `pvalues` adjusts for multiple tests.
"""
