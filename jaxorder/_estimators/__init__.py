"""How rows and their weights make a distribution: counted, weighted or product-limit."""

from .base import Estimator
from .counted import Counted
from .product_limit import ProductLimit
from .weighted import Weighted

__all__ = ["Counted", "Estimator", "ProductLimit", "Weighted"]
