from typing import NamedTuple


class Words(NamedTuple):
    """How results speak of an order or a test.

    In the sentences, {0} and {1} are the names of the smaller and the larger sample under H0, and
    {at} is the point at which H0 fails most.

    Attributes:
        title: The name of the test.
        hypothesis: H0.
        evidence: What a rejection shows.
        x_label: What the curve's points are.
        y_label: What its values are.
        steps: "post" or "pre" for a curve that keeps its value after or before a point.
        model: The name of the second curve, in a test of one sample.
        at_means: Which end of the curves compares the means (0 or -1), and the evidence there.
        verdict: What it means that {1} is strictly the larger, for `relate`.
        larger: What a sample does where it is the larger, such as "is more unequal".
        is_reversed: Whether the larger sample has the lower `y_label`.
        points: The curve's points as a plural noun.
        diagonal: The name of the line of slope 1 through 0, if plots are to show it.

    >>> from jaxorder import orders
    >>> orders.lorenz.words.hypothesis.format("north", "south")
    'north is no more unequal than south'
    """

    title: str
    hypothesis: str
    evidence: str
    x_label: str
    y_label: str
    steps: str | None = None
    model: str | None = None
    at_means: tuple[int, str] | None = None
    verdict: str = "{1} is larger than {0} in this order"
    larger: str = "has the higher curve"
    is_reversed: bool = False
    points: str = "points"
    diagonal: str | None = None
