"""Puts a traced price into words."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ...market.clearing.inputs import Clearing
from ...market.system import System
from ..results.finding import listed
from ..results.summary import figure
from .tracing import SAME_PRICE, Part, Trace, Tracer

_PRODUCTS = ("energy", "upward reserve", "downward reserve")
_NOT_ITS_OWN = ("lines", "losses", "own price")
_MOST_LINES = 3


def why_price(
    clearing: Clearing,
    tie: str,
    zone: str | None = None,
    *,
    for_students: bool = False,
) -> str:
    """One sentence on a zone's energy price, by default the first zone's.

    `for_students` calls units by their kind, and intervals rounds, which count from 1.
    """
    system = clearing.system
    market = system.zones.index(zone) if zone else 0
    price = float(clearing.prices[0, market])
    if posed := clearing.problem():
        tracer = Tracer(posed, tie)
        if abs(tracer.prices[market] - price) < SAME_PRICE:
            return Words(system, tie, for_students).sentence(tracer.trace(market), market)
    return f"The price was {rate(price)}, and this rule's prices cannot be traced to one offer."


def rate(price: float) -> str:
    """A price with its unit, to the cent."""
    return f"{'-' * bool(price <= -SAME_PRICE)}${figure(abs(price)).removesuffix('.00')}/MWh"


@dataclass(frozen=True)
class Words:
    """The sentences that explain a price in one system."""

    system: System
    tie: str
    for_students: bool = False

    def subject(self, market: int) -> str:
        """What a market's price is called."""
        zones = self.system.zones
        product, zone = divmod(market, len(zones))
        what = f"{_PRODUCTS[product]} price" if product else "price"
        return f"the {what} in {zones[zone]}" if len(zones) > 1 else f"the {what}"

    def sentence(self, trace: Trace, market: int, opening: str | None = None) -> str:
        """The whole trace in one sentence."""
        product, zone = divmod(market, len(self.system.zones))
        opening = opening or f"T{self.subject(market)[1:]} was"
        source = self._source(trace, zone)
        by_cause: dict[str, list[Part]] = defaultdict(list)
        for part in trace.parts:
            by_cause[part.cause].append(part)
        now = by_cause.pop("offer")[0]
        groups = [parts for parts in by_cause.values() if abs(_total(parts)) >= SAME_PRICE]
        if self._is_store(trace) and abs(now.amount) < SAME_PRICE and not product:
            source += self._worth(groups, now.interval)
            groups = [parts for parts in groups if parts[0].cause in _NOT_ITS_OWN]
        clauses = [
            f"{'plus' if _total(parts) > 0 else 'less'} {rate(abs(_total(parts)))} "
            f"because {self._cause(parts, now.interval)}"
            for parts in groups
        ]
        said = ", ".join([source, *clauses]) + self._border(trace)
        return f"{opening} {rate(trace.price)}: {said}."

    def part(self, part: Part, trace: Trace) -> str:
        """One row of the table."""
        if part.cause == "offer":
            if self._is_store(trace) and abs(part.amount) < SAME_PRICE:
                return f"{self._name(trace.marginal)} asks nothing beyond its energy's worth"
            return self._source(trace, trace.zone)
        if part.cause == "own price":
            return "TLMP adds the worth of its ramp into the next interval, less that into this one"
        if part.cause == "losses":
            return "one more MW from there changes the losses on the lines between"
        if part.line is not None:
            more = f"{_mw(part.mw)} MW {'more' if part.amount > 0 else 'less'}"
            return f"{more} on the full line {self._line(part)}, worth {rate(abs(part.price or 0))}"
        more = "more" if part.mw > 0 else "less"
        if part.product is None:
            return f"{_mw(part.mw)} MWh {more} left in store, worth {rate(part.price or 0)}"
        if part.price is None:
            return f"its {_PRODUCTS[part.product]} moves between the futures that may follow"
        offered = f" against its offer of {rate(part.offer)}" if part.offer else ""
        now = next(own.interval for own in trace.parts if own.cause == "offer")
        which = "an expected" if part.interval > now else "a"
        at = f"at {which} price of {rate(part.price)}{offered}"
        return f"it supplies {_mw(part.mw)} MW {more} {_PRODUCTS[part.product]}, {at}"

    def _source(self, trace: Trace, zone: int) -> str:
        (offer,) = [part for part in trace.parts if part.cause == "offer"]
        kind, which = self.system.kind_of[trace.marginal], f"the {self.tie} MW"
        where = f" in {self.system.zones[trace.zone]}" * (trace.zone != zone)
        if kind == "reserve":
            return f"reserve falls short, and {which} is charged {rate(offer.amount)}"
        if kind == "demand" and trace.is_balanced:
            limit = "cap" if offer.amount > 0 else "floor"
            problem = (
                "no more can be supplied" if offer.amount > 0 else "output can fall no further"
            )
            priced = f"{which} is priced at the {limit} of {rate(offer.amount)}"
            return f"demand{where} is just met, but {problem}, so {priced}"
        if kind == "demand" and offer.amount > 0:
            return f"supply falls short, so load{where} is shed at the cap of {rate(offer.amount)}"
        if kind == "demand":
            return f"there is a surplus{where}, spilled at the floor of {rate(offer.amount)}"
        said = f"{which} comes from {self._name(trace.marginal)}{where}"
        if self.system.is_buyer[trace.marginal]:
            return f"{said} taking less, as it bid {rate(offer.amount)}"
        is_free = abs(offer.amount) < SAME_PRICE and (self._is_store(trace) or offer.product)
        return said if is_free else f"{said}, which offered {rate(offer.amount)}"

    def _worth(self, groups: Sequence[Sequence[Part]], now: int) -> str:
        """A store has no cost of its own, but what else its energy could do."""
        parts = [part for group in groups for part in group if part.cause not in _NOT_ITS_OWN]
        if not parts:
            return ", which has no better use for that energy"
        uses = []
        if traded := [part for part in parts if part.product == 0]:
            which = "then expected for" if all(part.interval > now for part in traded) else "of"
            uses.append(f"at the prices {which} {self._when(traded)}")
        if any(part.product is None for part in parts):
            uses.append("if kept for later")
        if any(part.product for part in parts):
            uses.append("as reserve")
        return f", whose energy is worth {rate(_total(parts))} {listed(uses)}"

    def _cause(self, parts: Sequence[Part], now: int) -> str:
        cause, when, loses = parts[0].cause, self._when(parts), _total(parts) > 0
        if cause == "lines":
            largest = sorted(parts, key=lambda part: -abs(part.amount))[:_MOST_LINES]
            named = [self._line(part) for part in largest]
            named += [f"{len(parts) - len(named)} more"] * (len(parts) > len(named))
            return (
                f"the line {named[0]} is full"
                if len(parts) == 1
                else f"the lines {listed(named)} are full"
            )
        if cause == "losses":
            return f"bringing it {'adds to' if loses else 'saves'} losses on the lines"
        if cause == "own price":
            return "TLMP adjusts each generator's own price for the worth of its ramp"
        if cause == "reserve":
            held = listed(sorted({_PRODUCTS[part.product or 0] for part in parts}))
            return f"it {'gives up' if loses else 'gains'} income from {held}"
        if cause == "energy":
            return f"it {'gives up' if loses else 'gains'} profit on energy"
        if cause == "storage":
            return "that changes what its stored energy can do"
        paid = "below" if loses else "above"
        if (
            any(part.mw < 0 for part in parts)
            or len({(p.amount > 0, p.interval > now) for p in parts}) > 1
        ):
            return f"that changes its output in {when} too, at a {'loss' if loses else 'gain'}"
        if parts[0].interval < now:
            need = (
                "to ramp that far it would have had to"
                if loses
                else "that eases its ramp down, so it could"
            )
            return f"{need} run higher in {when}, when the price was {paid} its offer"
        need = "it cannot ramp down fast enough, and must" if loses else "that lets it ramp up and"
        return f"{need} run higher in {when}, when the price is expected to be {paid} its offer"

    def _border(self, trace: Trace) -> str:
        if not trace.border or any(part.cause == "lines" for part in trace.parts):
            return ""
        *ends, price = trace.border
        origin, destination, far = (self.system.zones[end] for end in ends)
        line = f"the line from {origin} to {destination}"
        return f"; {line} is full, so {far} has its own price, {rate(price)}"

    def _line(self, part: Part) -> str:
        ends = self.system.network.ends[part.line or 0][:: 1 if (part.price or 0) > 0 else -1]
        return "from {} to {}".format(*(self.system.zones[end] for end in ends))

    def _when(self, parts: Sequence[Part]) -> str:
        word, shift = ("round", 1) if self.for_students else ("interval", 0)
        numbers = sorted({part.interval + shift for part in parts})
        if len(numbers) == 1:
            return f"{word} {numbers[0]}"
        if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
            return f"{word}s {numbers[0]} to {numbers[-1]}"
        return f"{word}s {listed([str(number) for number in numbers])}"

    def _name(self, participant: int) -> str:
        system = self.system
        if not self.for_students:
            return system.names[participant]
        if system.kind_of[participant] != "generator":
            return "a battery" if system.kind_of[participant] == "storage" else "a buyer"
        fuel = system.generators.units[participant].kind.casefold()
        return (
            "a plant" if fuel == "other" else f"{'an' if fuel[0] in 'aeiou' else 'a'} {fuel} plant"
        )

    def _is_store(self, trace: Trace) -> bool:
        return self.system.kind_of[trace.marginal] == "storage"


def _total(parts: Sequence[Part]) -> float:
    return sum(part.amount for part in parts)


def _mw(mw: float) -> str:
    return f"{abs(mw):.3g}"
