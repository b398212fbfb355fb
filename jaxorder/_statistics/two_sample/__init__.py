"""A two-sample test, as an order times an estimator times a design times a calibration."""
