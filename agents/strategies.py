"""How an agent behaves. A new strategy is a class here or in a file of its own, and an entry in
STRATEGIES."""

from typing import TYPE_CHECKING

from ..scenarios.arrays import Array
from .desk import Desk

if TYPE_CHECKING:
    from .units import UnitAgent

_A_CENT = 0.01


class Follow:
    """Offers its true cost, and produces what it is told to. Other strategies start from it."""

    def offer(self, agent: "UnitAgent") -> Array:
        """The offered cost of each of the agent's columns."""
        return agent.true_cost

    def observe(self, agent: "UnitAgent", desk: Desk) -> None:
        """Called once prices are published, before any agent chooses."""

    def choose(self, agent: "UnitAgent", desk: Desk) -> Array:
        """The agent's columns as it runs them."""
        return agent.instruction


class SelfSchedule(Follow):
    """Maximises its own profit on the advisory prices, less the deviation penalty."""

    def observe(self, agent: "UnitAgent", desk: Desk) -> None:
        desk.believe(agent.ports, agent.prices[1:])

    def choose(self, agent: "UnitAgent", desk: Desk) -> Array:
        if desk.response.gain[agent.index] > _A_CENT:
            return desk.response.values[agent.columns]
        return agent.instruction


STRATEGIES: dict[str, type[Follow]] = {"follow": Follow, "self_schedule": SelfSchedule}
