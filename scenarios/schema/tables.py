"""The tables that have a row for each asset."""

from typing import Annotated

from pydantic import BeforeValidator

from .behaviour import StrategyName, known_strategy
from .fields import LARGEST, Record, YesNo, amount, field, price

_Strategy = Annotated[StrategyName | str | None, BeforeValidator(known_strategy)]
_OWNER = "Who owns it."
_STRATEGY = "Or module:Class. It overrides all but [agents.units]. Blank: as [agents] says."
_RESERVES = "Whether it offers reserve."


class Generator(Record):
    """A row for each generator."""

    name: str = field(..., "", "Unique among all units.")
    zone: str = field(..., "", "Where it is connected.")
    p_max_mw: float = amount(..., "MW", "Capacity.")
    cost_per_mwh: float = price(..., "Marginal cost, unless the offers table gives steps.")
    p_min_mw: float = amount(0, "MW", "Minimum output. A unit is never switched off.")
    ramp_mw_per_min: float | None = amount(None, "MW/min", "Up and down. Blank: no limit.")
    initial_mw: float | None = amount(None, "MW", "Output before interval 0. Blank: free.")
    kind: str = field("other", "", "Its fuel, for the report. `wind` follows the wind settings.")
    owner: str | None = field(None, "", _OWNER)
    strategy: _Strategy = field(None, "", _STRATEGY)
    reserves: YesNo = field(True, "", _RESERVES)
    outage_rate: float = field(0, "", "Long-run share of time on forced outage.", ge=0, lt=1)
    outage_hours: float = field(24, "hours", "Mean length of a forced outage.", gt=0, le=LARGEST)

    @property
    def is_wind(self) -> bool:
        return self.kind.casefold() == "wind"


class Offer(Record):
    """A row for each step of a generator's cost curve. Steps must not fall, and reach p_max_mw."""

    name: str = field(..., "", "The generator.")
    up_to_mw: float = field(..., "MW", "Output at which the step ends.", gt=0, le=LARGEST)
    cost_per_mwh: float = price(..., "Marginal cost on the step.")


class Storage(Record):
    """A row for each store."""

    name: str = field(..., "", "Unique among all units.")
    zone: str = field(..., "", "Where it is connected.")
    power_mw: float = field(..., "MW", "Limit on charge plus discharge.", ge=0.01, le=LARGEST)
    energy_mwh: float = field(..., "MWh", "What it can hold.", ge=0.01, le=LARGEST)
    initial_mwh: float = amount(0, "MWh", "What it holds before interval 0.")
    charge_efficiency: float = field(1, "", "Share of charge that is stored.", ge=0.01, le=1)
    discharge_efficiency: float = field(
        1, "", "Share of drawn energy that is delivered.", ge=0.01, le=1
    )
    end_value_per_mwh: float | None = price(
        None, "Worth of energy left at the end of a window or day. Blank: from the day plan."
    )
    owner: str | None = field(None, "", _OWNER)
    strategy: _Strategy = field(None, "", _STRATEGY)
    reserves: YesNo = field(True, "", _RESERVES)


class FlexibleDemand(Record):
    """A row for each block of price-responsive demand, which comes on top of the load."""

    name: str = field(..., "", "Unique among all units.")
    zone: str = field(..., "", "Where it is connected.")
    max_mw: float = amount(..., "MW", "The most that it takes.")
    value_per_mwh: float = price(..., "What energy is worth to it. Above this price it takes none.")
    owner: str | None = field(None, "", _OWNER)
    strategy: _Strategy = field(None, "", _STRATEGY)


class Line(Record):
    """A row for each line. Parallel lines are allowed."""

    from_zone: str = field(..., "", "Positive flow leaves this zone.", alias="from")
    to_zone: str = field(..., "", "Positive flow enters this zone.", alias="to")
    limit_mw: float = amount(..., "MW", "Limit on positive flow.")
    reverse_limit_mw: float | None = amount(None, "MW", "The other way. Blank: limit_mw.")
    reactance: float | None = field(
        None, "per unit", "For a DC network, in any one unit.", ge=-LARGEST, le=LARGEST
    )
    controllable: YesNo = field(False, "", "In a DC network: a link whose flow is chosen freely.")

    @property
    def backward_limit_mw(self) -> float:
        return self.limit_mw if self.reverse_limit_mw is None else self.reverse_limit_mw


class Zone(Record):
    """A row for each zone. Without this table, the zones are the load table's columns."""

    name: str = field(..., "", "Unique among zones.")
    reserve_zone: str | None = field(None, "", "Zones with one such name share their reserve.")
    imbalance_std_mw: float = amount(0, "MW", "Standard deviation of within-interval noise.")
    reserve_cost: float = field(
        1, "per MW", "Weight of this zone's reserve in daily sizing.", gt=0, le=LARGEST
    )
    max_reserve_mw: float | None = amount(
        None, "MW", "Most that daily sizing may place here, each way. Blank: what its units can do."
    )
    reserve_up_mw: float = amount(0, "MW", "Upward requirement when sizing is fixed.")
    reserve_down_mw: float = amount(0, "MW", "Downward requirement when sizing is fixed.")
