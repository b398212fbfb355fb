"""Two-sample tests, each a choice of an order, an estimator, a design and a calibration.

`methods` makes the choice, and `procedure` runs it on the sorted table. For each resample, a design
(`designs`) says how often each row is drawn, and an estimator (`estimators`) turns those counts
into two distributions. The order (`curves`) gives the difference of their curves as a piecewise
polynomial. A calibration (`calibrations`, `studentised`) moves that difference to the null
hypothesis, and a measure (`measures`) reduces it to a number, or to a vector for `bands`.
"""
