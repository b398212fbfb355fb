"""From a table to samples, for `jaxorder.samples` and the command line.

`frames` extracts columns of raw cells, and `missing` marks their codes for missing values. Then
`labels` finds the groups and their order, `numerals` parses numbers and durations, and `events`
reads censoring indicators. `samples` drives these steps, and makes a `Sample` of each group.
"""
