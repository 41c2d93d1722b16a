"""The result of `instability-map`."""

from scorerisk.book.rules import Condition as Condition
from scorerisk.formats.schema import Shape


class Region(Shape):
    """Regions may overlap."""

    rule: str
    conditions: list[Condition]
    points: int
    share: float
    unstable_points: int
    unstable_rate: float
    exposure: float | None
    unstable_exposure: float | None


class EdgeBlame(Shape):
    variable: str
    edge: float
    unstable_points: float
    """Each is shared among the edges that its outliers cross, by the size of their jumps."""
    share: float


class Profile(Shape):
    """By one variable or two. With two, the lists run through the second one's cells first."""

    variables: list[str]
    cells: list[list[str]]
    points: list[int]
    unstable_points: list[int]


class MapResult(Shape):
    points: int
    """How many applicants or points of the grid were checked."""
    differences: list[float]
    """The differences in PD that `shares` is given for."""
    shares: list[list[float]]
    """`shares[i][k-1]` is the share of points with at least k outliers at `differences[i]`."""
    unstable_points: int
    """How many are unstable by the sampled rule, at the policy's `max_difference` and
    `min_outliers`."""
    unstable_share: float
    """The share of the points that are unstable."""
    exposure: float | None
    """The total exposure, if you named its column."""
    unstable_exposure: float | None
    """The exposure of the unstable applicants."""
    regions: list[Region]
    """Up to ten rules that describe where the unstable points lie."""
    edges: list[EdgeBlame]
    """The edges of bins that cause the instability."""
    profiles: list[Profile]
    """The unstable points by each variable, and by pairs of variables."""
