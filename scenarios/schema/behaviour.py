"""How agents behave."""

from typing import Literal

from .fields import Record, field

StrategyName = Literal["follow", "self_schedule"]


class Agents(Record):
    """How generators and storage behave."""

    strategy: StrategyName = field("follow", "", "For units that name no strategy of their own.")
    belief: Literal["advisory"] = field("advisory", "", "The future prices that agents plan on.")
