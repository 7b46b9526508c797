"""PyPSA's generators, storage units and stores."""

import numpy as np
import pandas as pd

from ..schema import LARGEST
from .costs import Curve, equal_steps
from .pypsa_reading import Components

_SMALLEST_STORE = 0.01


def generators(
    units: Components, is_solved: bool, step_minutes: float, steps: int
) -> tuple[pd.DataFrame, dict[str, Curve], pd.DataFrame, pd.Series]:
    """The table, the cost curves, the available MW, and the MW that each unit can draw.

    A unit that can draw power becomes a load of that size, and a unit that gives it back.
    """
    units.ignore("efficiency")  # it counts only towards global constraints
    sign = units["sign"]
    units.refuse(sign <= 0, "their sign is not positive", "Use sign 1 and a negative p_min_pu.")
    size_mw = units.size("p_nom", is_solved) * sign.abs()
    units.assume(f"{LARGEST / 10:,.0f} MW is the size", size_mw > LARGEST / 10)
    size_mw = size_mw.clip(upper=LARGEST / 10)
    most_mw, least_mw = (units.series(key) * size_mw for key in ("p_max_pu", "p_min_pu"))
    is_switched = units["committable"]
    units.leave_out("the commitment, and so the minimum output,", is_switched)
    least_mw.loc[:, is_switched] = least_mw.loc[:, is_switched].clip(upper=0)
    units.refuse((least_mw > most_mw).any(), "their p_min_pu is above p_max_pu", "Lower it.")

    drawn_mw = (0 - least_mw.min()).clip(lower=0)
    units.assume("a fixed load, from which output counts, stands for the intake", drawn_mw > 0)
    # Availability overrides the minimum, so this also fits a unit that is must-take.
    fits = (np.minimum(most_mw, least_mw.max().to_numpy()) == least_mw).all() & (drawn_mw == 0)
    units.assume("the min over time stands for the p_min_pu", ~fits & (least_mw.nunique() > 1))
    p_min_mw = least_mw.max().where(fits, least_mw.min() + drawn_mw)
    available_mw = (most_mw + drawn_mw).clip(lower=0)
    p_max_mw = available_mw.max().where(drawn_mw > 0, np.maximum(size_mw, available_mw.max()))

    up, down = (units.constant(f"ramp_limit_{way}", "min", blanks=True) for way in ("up", "down"))
    units.assume(
        "the tighter ramp limit holds both ways in the case", up.fillna(1) != down.fillna(1)
    )
    table = pd.DataFrame(
        {
            "name": units.names,
            "zone": units["bus"],
            "p_max_mw": p_max_mw,
            "p_min_mw": p_min_mw,
            "ramp_mw_per_min": np.fmin(up, down) * size_mw / step_minutes,
            "kind": units["carrier"].replace("", "other"),
        }
    )
    # A unit of kind wind that had no column would be given random wind.
    needs_column = (available_mw < p_max_mw).any() | (table.kind.str.casefold() == "wind")
    return (
        table,
        _curves(
            units, table.assign(p_min_mw=np.minimum(p_min_mw, available_mw.min())), drawn_mw, steps
        ),
        available_mw.loc[:, needs_column],
        drawn_mw,
    )


def _curves(
    units: Components, table: pd.DataFrame, drawn_mw: pd.Series, steps: int
) -> dict[str, Curve]:
    linear = units.constant("marginal_cost", "mean") / units["sign"]
    square = units.constant("marginal_cost_quadratic", "mean") / units["sign"] ** 2
    units.refuse(square < 0, "their marginal cost falls", "Use a quadratic cost of 0 or more.")
    units.assume(f"{steps} equal steps stand for the quadratic cost", square > 0)
    curves = {}
    for name, low, high in zip(table.name, table.p_min_mw, table.p_max_mw, strict=True):
        curves[name] = Curve(np.array([high]), np.array([linear[name]]))
        if square[name] > 0 and high > 0:
            mw = equal_steps(low, high, steps) - drawn_mw[name]
            curves[name] = Curve.through(mw, linear[name] * mw + square[name] * mw**2)
    return curves


def storage_units(units: Components, is_solved: bool) -> pd.DataFrame:
    size_mw = units.size("p_nom", is_solved)
    out_mw = size_mw * units.constant("p_max_pu", "min")
    in_mw = -size_mw * units.constant("p_min_pu", "max")
    units.assume("the lesser of charge and discharge is the power", in_mw != out_mw)
    table = pd.DataFrame(
        {
            "power_mw": np.minimum(in_mw, out_mw),
            "energy_mwh": size_mw * units["max_hours"],
            "initial_mwh": units["state_of_charge_initial"],
            "charge_efficiency": units.constant("efficiency_store", "mean"),
            "discharge_efficiency": units.constant("efficiency_dispatch", "mean"),
        }
    )
    units.ignore("cyclic_state_of_charge_per_period", "state_of_charge_initial_per_period")
    return _storage(units, table, units["cyclic_state_of_charge"])


def stores(units: Components, is_solved: bool, step_minutes: float) -> pd.DataFrame:
    """A store has no limit on power, so it can fill or empty in one interval."""
    energy_mwh = units.size("e_nom", is_solved) * units.constant("e_max_pu", "min")
    units.assume(f"{LARGEST:,.0f} MWh is the size", energy_mwh > LARGEST)
    table = pd.DataFrame(
        {
            "power_mw": (energy_mwh * 60 / step_minutes).clip(upper=LARGEST),
            "energy_mwh": energy_mwh.clip(upper=LARGEST),
            "initial_mwh": units["e_initial"],
            "charge_efficiency": 1.0,
            "discharge_efficiency": 1.0,
        }
    )
    units.ignore("e_cyclic_per_period", "e_initial_per_period")
    return _storage(units, table, units["e_cyclic"])


def _storage(units: Components, table: pd.DataFrame, is_cyclic: pd.Series) -> pd.DataFrame:
    """In PyPSA, energy left at the end is worth nothing, unless the end must meet the start."""
    units.refuse(units["sign"] != 1, "their sign is not 1", "Give them in MW, with sign 1.")
    is_usable = (table.drop(columns="initial_mwh") >= _SMALLEST_STORE).all(axis=1)
    units.drop("that cannot both charge and discharge", ~is_usable)
    units.assume(
        "a start at half full, and end values from the day plan, stand for the cycle",
        is_cyclic & is_usable,
    )
    units.assume("0 $/MWh, at the end of every window, is the end value", ~is_cyclic & is_usable)
    return table.assign(
        name=units.names,
        zone=units["bus"],
        initial_mwh=table.initial_mwh.mask(is_cyclic, table.energy_mwh / 2),
        end_value_per_mwh=np.where(is_cyclic, np.nan, 0),
    )[is_usable]
