"""Rank tests for tail, trend and umbrella alternatives.

`base` reduces the samples to group labels in pooled order, and permutes the labels. `tail`,
`mack_wolfe` and `umbrella` each turn a (rows, lanes) array of labels into a statistic for each
lane.
"""
