"""Confidence intervals for the summaries of two samples.

`observed` estimates each sample's distribution from all its rows. `procedure` resamples under the
samples' design, and gives every summary and its standard error in each resample. `intervals` turns
the two into an interval for each sample, and combines these for the difference and the ratio.
"""
