"""Each participant's physics, written once in Pyomo for one interval."""

from collections.abc import Callable

from ...scenarios.assets import Assets
from .base import Kind
from .flexible_demand import FlexibleDemand

OTHER_UNITS: tuple[Callable[[Assets, float], Kind], ...] = (FlexibleDemand,)
"""Units beyond generators and storage, in the order of the schema's OTHER_UNIT_TABLES."""
