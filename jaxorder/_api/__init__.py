"""The public calls, by topic.

A call reads its keywords and samples, and returns a `Plan`. `plan.py` then takes the plan's three
steps: it validates the data, runs the resamples and reports a result. `reporting.py` and
`order_reports.py` hold what the results share. `twins.py` is the way to the NumPy backend, and
`power` runs the plan of any test on simulated data.
"""
