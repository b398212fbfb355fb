"""A two-sample test, as an order times an estimator times a design times a calibration."""

from .methods import Method, Question
from .procedure import OrderTest

__all__ = ["Method", "OrderTest", "Question"]
