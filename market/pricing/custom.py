"""A user's own pricing rule, named as `module:Class`."""

from functools import cached_property
from typing import Any

import numpy as np

from ...scenarios.schema import LARGEST
from ...scenarios.support.arrays import Array
from ...scenarios.support.code import CodeError, blaming, find_class
from ...scenarios.support.faults import refusal, suggest
from ..clearing.inputs import ClearingInputs
from ..participants.base import ENERGY
from ..plain import plain_model
from .base import Rule
from .lad import Lad
from .pmp import Pmp
from .sgd import SpmpBySgd
from .spmp import Spmp


class MarketView:
    """What the `price` method of your own rule is given: one interval, once it is dispatched."""

    def __init__(self, now: ClearingInputs, rules: dict[str, Rule]) -> None:
        self._now, self._rules, system = now, rules, now.system
        self.interval: int = now.interval
        self.markets: list[tuple[str, str]] = [
            (product, zone) for product in system.products for zone in system.zones
        ]
        """The product and zone of each column of prices."""
        self.load_mw: Array = now.conditions.load_mw.copy()
        """By interval of the window and zone: now, then the forecast."""

    @property
    def past_prices(self) -> Array:
        """What cleared in the look-back, by interval and market, oldest first."""
        system = self._now.system
        markets, ports = np.unique(system.stage.port_market, return_index=True)
        ports = ports[np.searchsorted(markets, system.traded_in)]
        return np.array([past.prices[ports] for past in self._now.past]).reshape(-1, len(ports))

    @property
    def instructed_mw(self) -> dict[str, float]:
        """Each unit's instruction."""
        system, instructed = self._now.system, self._now.instructed
        assert instructed is not None
        output_mw = system.unit_supply_mw(instructed)[ENERGY].tolist()
        return dict(zip(system.names, output_mw, strict=False))

    def prices(self, rule: str) -> Array:
        """What lad, pmp or spmp would publish now, by interval of the window and market."""
        if rule not in self._rules:
            raise refusal("prices()", f"there is no rule {rule!r}", suggest(rule, self._rules))
        return self._rules[rule].price(self._now).copy()

    def pyomo_model(self, *, with_past: bool = False) -> Any:
        """The window as a plain Pyomo model: LAD's, or with its past, PMP's."""
        return plain_model(self._now.system, self._now.window(with_past))


class Custom(Rule):
    """Runs a user's rule, and checks what it returns."""

    @cached_property
    def _rules(self) -> dict[str, Rule]:
        spmp = SpmpBySgd if self.settings.spmp.method == "sgd" else Spmp
        rules: dict[str, type[Rule]] = {"lad": Lad, "pmp": Pmp, "spmp": spmp}
        return {key: rule(self.system, self.settings, self.day) for key, rule in rules.items()}

    @cached_property
    def _theirs(self) -> Any:
        return find_class(self.market.pricing, "price")()

    def price(self, now: ClearingInputs) -> Array:
        """What the user's `price` method returns."""
        who = f"The pricing rule {self.market.pricing}"
        with blaming(who):
            answer = self._theirs.price(MarketView(now, self._rules))
        try:
            prices = np.atleast_2d(np.array(answer, float))
        except (TypeError, ValueError):
            raise CodeError(who, f"it returned {answer!r:.80}, not an array of prices") from None
        rows, columns = len(now.data), self.system.markets
        if prices.shape[1:] != (columns,) or not 1 <= len(prices) <= rows:
            wanted = f"1 to {rows} rows of {columns}, a column for each of view.markets"
            raise CodeError(who, f"it returned prices of shape {prices.shape}, not {wanted}")
        if not (np.abs(prices) <= LARGEST).all():
            raise CodeError(who, f"a price is not a number within ±{LARGEST:,.0f}")
        return prices
