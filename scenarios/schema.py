"""The scenario schema: every key and column, with its unit, default, check and meaning.

Validation, the comments in a written scenario and the scenario reference all come from here.
"""

import re
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Any, Literal, get_args
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from .complaints import one_of

FORMAT = 1
LARGEST = 1e7
"""No MW, MWh or price may be larger: beyond it the solver's tolerances lose their meaning."""

Pricing = Literal["lad", "pmp", "spmp", "slad", "tlmp", "pmp_pf", "hindsight"]
StrategyName = Literal["follow", "self_schedule"]
Numbers = Annotated[tuple[float, ...], Field(strict=False, min_length=1)]


def names_code(name: str) -> bool:
    """Whether a name has the form `module:Class`."""
    return bool(re.fullmatch(r"[^\W\d]\w*(\.\w+)*:\w+", name))


def rule_label(rule: str) -> str:
    return rule.upper() if rule in get_args(Pricing) else rule


def _field(default: Any, unit: str, meaning: str, **checks: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **checks)


def _amount(default: Any, unit: str, meaning: str) -> Any:
    return _field(default, unit, meaning, ge=0, le=LARGEST)


def _price(default: Any, meaning: str) -> Any:
    return _field(default, "$/MWh", meaning, ge=-LARGEST, le=LARGEST)


class Record(BaseModel):
    """A section of the TOML file, or a row of a table."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class Time(Record):
    """The clock."""

    step_minutes: float = _field(5, "minutes", "Length of an interval.", ge=1, le=1440)
    start: datetime | None = _field(
        None,
        "",
        "When interval 0 begins. Unset: the load table's first stamp, if it has stamps.",
        strict=False,
    )
    timezone: str | None = _field(
        None, "", "IANA name, such as Europe/Berlin. Days are calendar days there."
    )
    intervals: int | None = _field(
        None,
        "intervals",
        "Length of the run, with warm-up and cool-down. Unset: all the data.",
        ge=1,
    )
    days: int | None = _field(
        None, "days", "Scored days, in place of intervals. Warm-up and cool-down are added.", ge=1
    )
    warmup: int = _field(0, "intervals", "Simulated at the start, but not scored.", ge=0)
    cooldown: int = _field(0, "intervals", "Simulated at the end, but not scored.", ge=0)

    @field_validator("start", mode="before")
    @classmethod
    def _is_iso(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            raise ValueError("Write an ISO date and time, such as 2025-03-30T00:00.")
        return value

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            return name if name is None else ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("Use an IANA name, such as America/New_York or UTC.") from None


class Market(Record):
    """How the operator dispatches and prices."""

    dispatch: Literal["lad", "slad"] = _field("lad", "", "The dispatch rule.")
    pricing: Pricing | str = _field("pmp", "", "The pricing rule, or your own as module:Class.")
    lookahead: int = _field(
        12, "intervals", "Length of the window, counting the binding interval.", ge=1, le=2016
    )
    lookback: int = _field(
        12, "intervals", "Past intervals whose prices PMP and SPMP preserve.", ge=0, le=2016
    )
    price_cap: float = _price(1000, "Load is shed at this price.")
    price_floor: float = _price(-150, "Surplus is spilled at this price.")
    price_tie: Literal["next", "last"] = _field(
        "next", "", "Where several prices clear: the cost of the next MW, or of the last."
    )
    network: Literal["transport"] = _field("transport", "", "The network model.")
    deviation_penalty: float = _amount(0, "$/MWh", "Charged on output away from the instruction.")

    @field_validator("pricing", mode="before")
    @classmethod
    def _is_a_rule(cls, name: Any) -> Any:
        if name not in get_args(Pricing) and not names_code(str(name)):
            raise ValueError(one_of(str(name), [*get_args(Pricing), "module:Class"]))
        return name


class Spmp(Record):
    """The stochastic pricing rule."""

    method: Literal["exact", "sgd"] = _field(
        "exact", "", "One LP over all paths, or stochastic gradient steps."
    )
    paths: int = _field(
        16,
        "paths",
        "Wind paths for the exact method, and for SLAD. An even number keeps antithetic pairs.",
        ge=1,
        le=1024,
    )
    iterations: int = _field(100, "steps", "For sgd; each samples a path.", ge=1, le=50_000)
    first_step: float | None = _field(
        None,
        "$/MWh per MW",
        "For sgd: the size of step 0. Unset: the PMP price, or mean offer if higher, over load.",
        gt=0,
        le=LARGEST,
    )
    step_decay: float = _amount(
        1, "", "For sgd: step t has the size first_step x (1 + step_decay x t)^(-3/4)."
    )


class Branching(Record):
    """A tree sampled from the wind process. The run ends with it, and only it is scored."""

    branches: tuple[int, ...] = _field(
        (),
        "",
        "The ways that it parts at each branching, such as [2, 2, 2].",
        strict=False,
        max_length=288,
    )
    start: int | None = _field(
        None, "interval", "Its root. The past before it is a path. Unset: time.warmup.", ge=0
    )
    spacing: int = _field(1, "intervals", "How long each branch lasts.", ge=1)

    @field_validator("branches", mode="before")
    @classmethod
    def _are_counts(cls, value: Any) -> Any:
        parts = value if isinstance(value, list | tuple) else str(value).split(",")
        if not all(re.fullmatch(r"\s*[1-9][0-9]{0,8}\s*", str(part)) for part in parts):
            raise ValueError("Write whole numbers from 1, such as 2,2,2.")
        return [int(part) for part in parts]


class Agents(Record):
    """How generators and storage behave."""

    strategy: StrategyName = _field("follow", "", "For units that name no strategy of their own.")
    belief: Literal["advisory"] = _field("advisory", "", "The future prices that agents plan on.")


class Reserves(Record):
    """Zonal reserve, co-optimised with energy."""

    sizing: Literal["none", "daily", "fixed"] = _field(
        "none", "", "No reserve; sized each day; or taken from the zones table."
    )
    epsilon: float = _field(
        0.01, "", "Share of samples that may stay uncovered in each direction.", ge=0, lt=1
    )
    samples: int = _field(5000, "samples", "Imbalances drawn for each sizing.", ge=1, le=1_000_000)
    response_minutes: float = _amount(10, "minutes", "Reserve must be reachable within this time.")
    sustain_minutes: float = _amount(
        30, "minutes", "Storage must be able to deliver for this long (at least one step)."
    )
    shortage_price: float = _amount(250, "$/MWh", "Cost of falling short of a requirement.")


class Wind(Record):
    """The random process behind generators of kind `wind` that have no availability column."""

    scale: float = _field(1, "", "Multiplies the size of every wind unit.", ge=0, le=100)
    ar_coefficients: Numbers = _field(
        (1.9157, -1.2946, 0.4426, 0.0506, -0.1336, -0.016, 0.0632, -0.0288, -0.0006, -0.0001),
        "",
        "Autoregression of the normal score of wind speed, newest lag first.",
    )
    ar_step_minutes: float = _field(5, "minutes", "Length of one lag.", ge=1, le=1440)
    correlation: float = _field(0.4, "", "Between the normal scores of any two zones.", ge=0, le=1)
    weibull_shape: float = _field(2, "", "Shape of the wind speed's distribution.", ge=0.5, le=20)
    weibull_scale_m_s: float = _field(8.3, "m/s", "Scale of that distribution.", gt=0, le=100)
    curve_speed_m_s: Numbers = _field(
        (3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 22, 28), "m/s", "Rising speeds of the power curve."
    )
    curve_power: Numbers = _field(
        (0, 0.04, 0.11, 0.21, 0.34, 0.5, 0.67, 0.82, 0.93, 0.98, 1, 1, 0),
        "",
        "Share of capacity at each of those speeds; zero outside them.",
        validate_default=True,
    )

    @field_validator("ar_coefficients")
    @classmethod
    def _is_stationary(cls, lags: tuple[float, ...]) -> tuple[float, ...]:
        if np.abs(np.roots([1, *(-a for a in lags)])).max() > 1 - 1e-6:
            raise ValueError("These make a process that drifts without limit; use stationary ones.")
        return lags

    @field_validator("curve_speed_m_s")
    @classmethod
    def _rises(cls, speeds: tuple[float, ...]) -> tuple[float, ...]:
        if any(low >= high for low, high in pairwise(speeds)):
            raise ValueError("List the speeds in rising order.")
        return speeds

    @field_validator("curve_power")
    @classmethod
    def _fits_speeds(cls, shares: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        speeds = info.data.get("curve_speed_m_s", shares)
        if len(shares) != len(speeds) or not all(0 <= share <= 1 for share in shares):
            raise ValueError("Give one share from 0 to 1 for each of curve_speed_m_s.")
        return shares


class Settings(Record):
    """The whole of scenario.toml, but for `format`."""

    time: Time = Time()
    market: Market = Market()
    spmp: Spmp = Spmp()
    agents: Agents = Agents()
    reserves: Reserves = Reserves()
    wind: Wind = Wind()
    tree: Branching = Branching()


_OWNER = "Who owns it; a label."
_STRATEGY = "Blank: agents.strategy."
_RESERVES = "Whether it offers reserve."


class Generator(Record):
    """A row for each generator."""

    name: str = _field(..., "", "Unique among generators and storage.")
    zone: str = _field(..., "", "Where it is connected.")
    p_max_mw: float = _amount(..., "MW", "Capacity.")
    cost_per_mwh: float = _price(..., "Marginal cost, unless the offers table gives steps.")
    p_min_mw: float = _amount(0, "MW", "Minimum output. A unit is never switched off.")
    ramp_mw_per_min: float | None = _amount(None, "MW/min", "Up and down. Blank: no limit.")
    initial_mw: float | None = _amount(None, "MW", "Output before interval 0. Blank: free.")
    kind: str = _field("other", "", "Its fuel, for the report. `wind` follows the wind settings.")
    owner: str | None = _field(None, "", _OWNER)
    strategy: StrategyName | None = _field(None, "", _STRATEGY)
    reserves: bool = _field(True, "", _RESERVES)

    @property
    def is_wind(self) -> bool:
        return self.kind.casefold() == "wind"


class Offer(Record):
    """A row for each step of a generator's cost curve. Steps must not fall, and reach p_max_mw."""

    name: str = _field(..., "", "The generator.")
    up_to_mw: float = _field(..., "MW", "Output at which the step ends.", gt=0, le=LARGEST)
    cost_per_mwh: float = _price(..., "Marginal cost on the step.")


class Storage(Record):
    """A row for each store."""

    name: str = _field(..., "", "Unique among generators and storage.")
    zone: str = _field(..., "", "Where it is connected.")
    power_mw: float = _field(..., "MW", "Limit on charge plus discharge.", ge=0.01, le=LARGEST)
    energy_mwh: float = _field(..., "MWh", "What it can hold.", ge=0.01, le=LARGEST)
    initial_mwh: float = _amount(0, "MWh", "What it holds before interval 0.")
    charge_efficiency: float = _field(1, "", "Share of charge that is stored.", ge=0.01, le=1)
    discharge_efficiency: float = _field(
        1, "", "Share of drawn energy that is delivered.", ge=0.01, le=1
    )
    end_value_per_mwh: float | None = _price(
        None, "Worth of energy left at the end of a window or day. Blank: from the day plan."
    )
    owner: str | None = _field(None, "", _OWNER)
    strategy: StrategyName | None = _field(None, "", _STRATEGY)
    reserves: bool = _field(True, "", _RESERVES)


class Line(Record):
    """A row for each line. Parallel lines are allowed."""

    from_zone: str = _field(..., "", "Positive flow leaves this zone.", alias="from")
    to_zone: str = _field(..., "", "Positive flow enters this zone.", alias="to")
    limit_mw: float = _amount(..., "MW", "Limit on positive flow.")
    reverse_limit_mw: float | None = _amount(None, "MW", "The other way. Blank: limit_mw.")
    reactance: float | None = _field(None, "per unit", "Has no effect on a transport network.")

    @property
    def backward_limit_mw(self) -> float:
        return self.limit_mw if self.reverse_limit_mw is None else self.reverse_limit_mw


class Zone(Record):
    """A row for each zone. Without this table, the zones are the load table's columns."""

    name: str = _field(..., "", "Unique among zones.")
    imbalance_std_mw: float = _amount(0, "MW", "Standard deviation of within-interval noise.")
    reserve_cost: float = _field(
        1, "per MW", "Weight of this zone's reserve in daily sizing.", gt=0, le=LARGEST
    )
    max_reserve_mw: float | None = _amount(
        None, "MW", "Most that daily sizing may place here, each way. Blank: what its units can do."
    )
    reserve_up_mw: float = _amount(0, "MW", "Upward requirement when sizing is fixed.")
    reserve_down_mw: float = _amount(0, "MW", "Downward requirement when sizing is fixed.")


ROW_TABLES: dict[str, type[Record]] = {
    "generators": Generator,
    "offers": Offer,
    "storage": Storage,
    "lines": Line,
    "zones": Zone,
}
SERIES_TABLES = ("load", "availability", "load_forecast", "availability_forecast")
TABLES = (*ROW_TABLES, *SERIES_TABLES, "tree")
KEY_COLUMNS = ("interval", "time", "issued")
PRODUCTS = ("energy", "reserve_up", "reserve_down")
TREE_COLUMNS = ("node", "parent", "probability")
