"""The random processes."""

from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, ValidationInfo, field_validator

from .fields import Numbers, Record, field

_MOST_LAGS = 100


def _is_stationary(lags: tuple[float, ...]) -> tuple[float, ...]:
    if len(lags) > _MOST_LAGS:
        raise ValueError(f"Give at most {_MOST_LAGS} coefficients.")
    if np.abs(np.roots([1, *(-a for a in lags)])).max() > 1 - 1e-6:
        raise ValueError("These make a process that drifts without limit; use stationary ones.")
    return lags


_Lags = Annotated[Numbers, AfterValidator(_is_stationary)]
_PRESETS: dict[str, dict[str, Any]] = {
    "smooth": {},
    # What `fit-wind` finds in Berk Erisen's "Wind Turbine Scada Dataset": one turbine in 2018.
    "volatile": {
        "ar_coefficients": (
            *(0.897964, -0.023546, 0.058775, 0.006012, 0.005754),
            *(0.012078, 0.012731, -0.00255, -0.003326, 0.018337),
        ),
        "ar_step_minutes": 10,
    },
}


class Wind(Record):
    """The random process behind generators of kind `wind` that have no availability column."""

    scale: float = field(1, "", "Multiplies the size of every wind unit.", ge=0, le=100)
    ar_coefficients: _Lags = field(
        (1.9157, -1.2946, 0.4426, 0.0506, -0.1336, -0.016, 0.0632, -0.0288, -0.0006, -0.0001),
        "",
        "Autoregression of the normal score of wind speed, newest lag first.",
    )
    ar_step_minutes: float = field(5, "minutes", "Length of one lag.", ge=1, le=1440)
    preset: Literal["smooth", "volatile"] = field(
        "smooth", "", "`volatile` replaces the two keys above with those of a measured turbine."
    )
    correlation: float = field(0.4, "", "Between the normal scores of any two zones.", ge=0, le=1)
    weibull_shape: float = field(2, "", "Shape of the wind speed's distribution.", ge=0.5, le=20)
    weibull_scale_m_s: float = field(8.3, "m/s", "Scale of that distribution.", gt=0, le=100)
    speed_quantiles_m_s: Numbers | None = field(
        None,
        "m/s",
        "In place of the Weibull distribution: speeds at equal steps of probability, from 0 to 1.",
    )
    monthly_mean: Numbers = field(
        (0,) * 12, "", "Mean of the normal score in each month. It needs time.start."
    )
    monthly_std: Numbers = field((1,) * 12, "", "Its standard deviation in each month.")
    curve_speed_m_s: Numbers = field(
        (3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 22, 28), "m/s", "Rising speeds of the power curve."
    )
    curve_power: Numbers = field(
        (0, 0.04, 0.11, 0.21, 0.34, 0.5, 0.67, 0.82, 0.93, 0.98, 1, 1, 0),
        "",
        "Share of capacity at each of those speeds; zero outside them.",
        validate_default=True,
    )

    @field_validator("preset")
    @classmethod
    def _hides_nothing(cls, preset: str, info: ValidationInfo) -> str:
        for key, value in _PRESETS[preset].items():
            if info.data.get(key, value) not in (value, cls.model_fields[key].default):
                raise ValueError(f"It would replace the wind.{key} that is set. Leave one out.")
        return preset

    @field_validator("speed_quantiles_m_s")
    @classmethod
    def _never_falls(cls, speeds: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if speeds and (len(speeds) < 2 or speeds[0] < 0 or list(speeds) != sorted(speeds)):
            raise ValueError("List two or more speeds from 0 up, least first.")
        return speeds

    @field_validator("monthly_mean", "monthly_std")
    @classmethod
    def _fits_months(cls, values: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        least = 0 if info.field_name == "monthly_std" else -5
        if len(values) != 12 or not all(least <= value <= 5 for value in values):
            raise ValueError(f"Give 12 numbers from {least} to 5, January first.")
        return values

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

    def with_preset(self) -> "Wind":
        """The same process, with the keys that its preset stands for."""
        return self.model_copy(update=_PRESETS[self.preset])

    @property
    def is_seasonal(self) -> bool:
        """Whether it differs from month to month."""
        return any(self.monthly_mean) or set(self.monthly_std) != {1}


class LoadError(Record):
    """A random error in each zone's load, which is foreseen only as far as it persists."""

    std_share: float = field(
        0, "", "Its standard deviation, as a share of the load table's MW. 0: none.", ge=0, le=0.2
    )
    ar_coefficients: _Lags = field((0.98,), "", "Its autoregression, newest lag first.")
    ar_step_minutes: float = field(5, "minutes", "Length of one lag.", ge=1, le=1440)
    correlation: float = field(0.5, "", "Between the errors of any two zones.", ge=0, le=1)


class KindError(Record):
    """The keys of [availability_error] that differ for one kind of generator."""

    std_share: float | None = field(None, "", "", ge=0, le=1)
    ar_coefficients: _Lags | None = field(None, "", "")
    ar_step_minutes: float | None = field(None, "minutes", "", ge=1, le=1440)
    correlation: float | None = field(None, "", "", ge=0, le=1)


class AvailabilityError(LoadError):
    """A random error in what generators with an availability column have, by kind and zone."""

    std_share: float = field(
        0, "", "Its standard deviation, as a share of the table's MW. 0: none.", ge=0, le=1
    )
    kinds: dict[str, KindError] = field(
        {}, "", "[availability_error.kinds.NAME] sets the keys above for one kind, such as solar."
    )

    def of(self, kind: str) -> "AvailabilityError":
        """The settings that hold for one kind."""
        own = {name.casefold(): keys for name, keys in self.kinds.items()}.get(kind.casefold(), ())
        return self.model_copy(update={key: value for key, value in own if value is not None})
