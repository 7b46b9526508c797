"""fit-wind, on synthetic measurements with known parameters and on a real turbine's."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from typer.testing import CliRunner

import rollmarket as rm
from rollmarket.sim.cli import app

LAGS, SEASON = [0.9, -0.3, 0.1], 0.4


def synthetic(count=3000, minutes=60):
    """Weibull speeds (shape 2.5, scale 9) from an AR(3), windier in odd months, and a turbine
    of 2,000 kW that rises evenly from 3 to 13 m/s."""
    times = pd.date_range("2021-01-01", periods=count, freq=f"{minutes}min")
    x = signal.lfilter([1], [1, *np.negative(LAGS)], np.random.default_rng(0).normal(size=count))
    z = np.where(times.month % 2, SEASON, -SEASON) + (1 - SEASON**2) ** 0.5 * x / x.std()
    speed = stats.weibull_min.ppf(stats.norm.cdf(z), 2.5, scale=9)
    return pd.DataFrame({"time": times, "speed": speed, "kW": np.interp(speed, [3, 13], [0, 2000])})


@pytest.fixture
def saved(tmp_path):
    def save(frame):
        frame.to_csv(tmp_path / "mast.csv", index=False)
        return tmp_path / "mast.csv"

    return save


def test_it_recovers_known_parameters_across_gaps(saved):
    frame = synthetic(3 * 8760)
    fit = rm.fit_wind(
        saved(frame[frame.index % 24 < 18]), column="speed", power="kw", capacity=2000
    )
    wind = rm.load_scenario("two-zones", fit.settings).settings.wind
    assert wind.ar_coefficients == pytest.approx(LAGS + [0] * 7, abs=0.04)
    assert wind.ar_step_minutes == 60
    assert wind.monthly_mean == pytest.approx([SEASON, -SEASON] * 6, abs=0.13)
    assert wind.monthly_std == pytest.approx([(1 - SEASON**2) ** 0.5] * 12, abs=0.07)
    deciles = stats.weibull_min.ppf(np.arange(1, 10) / 10, 2.5, scale=9)
    assert wind.speed_quantiles_m_s[20:-1:20] == pytest.approx(deciles, abs=0.2)
    curve = np.interp(wind.curve_speed_m_s, [3, 13], [0, 1])
    assert wind.curve_power == pytest.approx(curve, abs=0.01)
    assert fit.summary["model"] == pytest.approx(fit.summary["measured"], rel=0.03)


def test_the_section_that_it_writes_loads_in_a_scenario(saved, folder, tmp_path):
    source, out = saved(synthetic()[["time", "speed"]]), tmp_path / "fit"
    result = CliRunner().invoke(app, ["fit-wind", str(source), "--out", str(out), "--json"])
    printed, section = json.loads(result.stdout), (out / "wind.toml").read_text()
    assert {f"wind.{k}": v for k, v in tomllib.loads(section)["wind"].items()} == printed[
        "settings"
    ]
    assert printed["summary"]["measured"]["capacity_factor"] is None
    assert "power curve is the default" in result.stderr
    assert "no effect of their own: 5, 6, 7" in result.stderr
    (folder / "scenario.toml").write_text("format = 1\n" + section)
    assert rm.load_scenario(folder).settings.wind.ar_step_minutes == 60
    assert (out / "report.html").read_text().count('<div class="chart">') == 4


def test_knots_and_quick_readings_are_brought_to_the_models_units(saved):
    frame = synthetic(3000, 1)[["time", "speed"]]
    fit = rm.fit_wind(saved(frame.rename(columns={"speed": "Wind (knots)"})))
    assert fit.summary["measured"]["mean_speed_m_s"] == pytest.approx(frame.speed.mean() * 0.514444)
    assert fit.settings["wind.ar_step_minutes"] == 5


@pytest.mark.parametrize(
    ("spoil", "options", "words"),
    [
        (lambda f: f.assign(speed=f.speed.mask(f.index == 5, -999)), {}, "-999 at 2021-01-01 05"),
        (lambda f: f, {"column": "kW"}, "is not a wind speed"),
        (lambda f: f, {"column": None}, "Use --column with one of: 'speed', 'kW'"),
        (lambda f: f, {"power": "kW", "capacity": 2}, "far outside 0 to the capacity"),
        (lambda f: f, {"power": "speed"}, "is the speed"),
        (lambda f: f, {"capacity": 2}, "Name a --power column"),
        (lambda f: f.assign(kW=0), {"power": "kW"}, "never above 0"),
        (lambda f: f.assign(speed=7), {}, "hardly changes"),
        (lambda f: f[:99], {}, "it has 99 speeds"),
        (lambda f: f[f.index % 10 > 0], {}, "only 0 speeds follow 10 others"),
    ],
)
def test_what_cannot_be_fitted_is_refused(saved, tmp_path, spoil, options, words):
    with pytest.raises(rm.InputError, match=words):
        rm.fit_wind(
            saved(spoil(synthetic(1000))), **{"column": "speed"} | options, out=tmp_path / "o"
        )
    assert not (tmp_path / "o").exists()


def test_a_real_turbines_energy_is_kept(data):
    path = data / "series/turbine_scada_2018.csv"
    published = pd.read_csv(path, encoding="latin-1")
    model = rm.fit_wind(path, column="speed", power="active", capacity=3600).summary["model"]
    assert model["capacity_factor"] == pytest.approx(published.ActivePower.mean() / 3600, abs=0.015)
    assert model["mean_speed_m_s"] == pytest.approx(published["Wind Speed (m/s)"].mean(), abs=0.15)


def test_the_volatile_preset_is_the_fit_to_the_real_turbine(data):
    keys = rm.fit_wind(data / "series/turbine_scada_2018.csv", column="speed").settings
    fitted = rm.load_scenario("new-england", keys).settings.wind
    preset = rm.load_scenario("evening-ramp", {"wind.preset": "volatile"}).settings.wind
    assert preset.with_preset().ar_coefficients == pytest.approx(fitted.ar_coefficients, abs=1e-6)
    assert preset.with_preset().ar_step_minutes == fitted.ar_step_minutes == 10
