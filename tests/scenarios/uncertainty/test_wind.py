"""The wind process against closed forms and Monte Carlo."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, stats

import rollmarket as rm
from markets import market, unit
from rollmarket.scenarios.schema import Wind
from rollmarket.scenarios.uncertainty.realisation import Realisation, realisation_of
from rollmarket.scenarios.uncertainty.wind import WindProcess, capacity_factor

WIND = Wind()


def test_capacity_factor_is_the_curve_over_the_weibull_density():
    def power(speed):
        share = np.interp(speed, WIND.curve_speed_m_s, WIND.curve_power)
        return share * stats.weibull_min.pdf(speed, 2, scale=WIND.weibull_scale_m_s)

    expected, _ = integrate.quad(power, 3, 28, points=WIND.curve_speed_m_s)
    assert capacity_factor(WIND) == pytest.approx(expected, abs=1e-5)
    assert 0.17 / expected == pytest.approx(0.40, abs=0.005)


def test_it_is_stationary_from_the_first_interval_with_the_stated_correlation():
    processes = [WindProcess(WIND, 2, 5, 60, seed) for seed in range(1500)]
    for at in (9, -1):
        scores = np.array([process._scores[at] for process in processes])
        assert np.cov(scores.T) == pytest.approx(np.array([[1, 0.4], [0.4, 1]]), abs=0.1)
    assert np.mean([p.actual for p in processes]) == pytest.approx(capacity_factor(WIND), abs=0.025)


@pytest.mark.parametrize("minutes", [1, 5, 15])
def test_the_forecast_is_the_mean_of_paths_run_forward_by_hand(minutes):
    process, now = WindProcess(WIND, 1, minutes, 60, seed=2), 20
    lags = np.array(WIND.ar_coefficients)
    pulse = [0.0] * 9 + [1.0]
    for _ in range(20_000):
        pulse.append(lags @ pulse[:-11:-1])
    rng, lag = np.random.default_rng(0), now * minutes // 5
    scores = list(np.tile(process._scores[lag : lag + 10], 100_000))
    for _ in range(40):
        scores.append(lags @ scores[:-11:-1] + rng.normal(size=100_000) / np.linalg.norm(pulse))
    chosen = np.array([scores[9 + (now + k) * minutes // 5 - lag] for k in range(12)])
    speed = stats.weibull_min.ppf(stats.norm.cdf(chosen), 2, scale=WIND.weibull_scale_m_s)
    power = np.interp(speed, WIND.curve_speed_m_s, WIND.curve_power)
    assert process.expected(now, 12)[:, 0] == pytest.approx(power.mean(axis=1), abs=2e-3)
    sampled = process.sampled(now, 12, 40_000)[..., 0]
    assert sampled.mean(axis=0) == pytest.approx(power.mean(axis=1), abs=2e-3)
    assert sampled.std(axis=0) == pytest.approx(power.std(axis=1), abs=4e-3)


def test_paths_come_in_antithetic_pairs():
    process = WindProcess(WIND, 3, 5, 30, seed=0)
    process._value = lambda scores, first: scores
    pairs = process.sampled(4, 12, 6).reshape(3, 2, 12, 3).mean(axis=1)
    assert pairs[1:] == pytest.approx(np.array([pairs[0]] * 2))


def test_scale_multiplies_wind_whether_drawn_or_given():
    units = [
        unit("drawn", 100, 0, kind="wind"),
        unit("given", 50, 0, kind="Wind"),
        unit("t", 70, 9),
    ]
    one, two = (
        Realisation(
            market(units, [1] * 3, {"wind.scale": scale}, availability={"given": [1, 2, 3]}), 0
        )
        .expected(0, 3)
        .available_mw
        for scale in (1, 2)
    )
    assert one[:, 1].tolist() == [1, 2, 3]
    assert 0 < one[:, 0].max() < 100
    assert two == pytest.approx(one * [2, 2, 1])


def test_an_empirical_distribution_takes_the_weibulls_place():
    """Half of the time speed is uniform below 4 m/s, and half of the time from 4 to 10."""
    wind = Wind(speed_quantiles_m_s=[0, 4, 10], curve_speed_m_s=[0, 10], curve_power=[0, 1])
    assert capacity_factor(wind) == pytest.approx((0.2 + 0.7) / 2, abs=1e-5)


def seasonal(time):
    """Power is Phi(z), whose mean is Phi(mean / sqrt(1 + std^2))."""
    wind = {
        "ar_coefficients": [0.0],
        "speed_quantiles_m_s": [0, 10],
        "curve_speed_m_s": [0, 10],
        "curve_power": [0, 1],
        "monthly_mean": [1, -0.5] + [0] * 10,
        "monthly_std": [0, 2] + [1] * 10,
    }
    return market([unit("w", 1, 0, kind="wind")], [1] * 6, {"wind": wind, "time": time})


def test_each_interval_has_its_own_months_effects():
    scenario = seasonal({"start": "2025-01-31T23:45", "timezone": "Asia/Tokyo"})
    weather, means = Realisation(scenario, 0), stats.norm.cdf([1, 1, -0.5 / 5**0.5, -0.5 / 5**0.5])
    assert weather.expected(1, 4).available_mw[:, 0] == pytest.approx(means, abs=1e-4)
    paths = weather.sampled(1, 4, 20_000).available_mw
    assert paths.mean(axis=0)[:, 0] == pytest.approx(means, abs=0.01)
    assert weather.realised(0, 3).available_mw[:, 0] == pytest.approx([means[0]] * 3)
    assert weather.expected(4, 2).available_mw[0] == weather.realised(4, 1).available_mw[0]
    on_tree = realisation_of(
        rm.load_scenario(scenario, {"tree.branches": "2,3", "tree.start": 1}), 0
    )
    assert on_tree.expected(1, 3).available_mw[:, 0] == pytest.approx(means[:3], abs=1e-4)


def test_with_no_calendar_months_are_alike_and_it_says_so():
    scenario = seasonal({})
    assert Realisation(scenario, 0).expected(0, 2).available_mw[1] == pytest.approx(0.5)
    assert any("no monthly effects" in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("key", "value"),
    [("monthly_mean", [0] * 11), ("monthly_std", [-1] * 12), ("speed_quantiles_m_s", [0, 5, 4])],
)
def test_a_list_that_does_not_fit_is_refused(key, value):
    with pytest.raises(rm.InputError, match=f"key wind.{key}"):
        rm.load_scenario("two-zones", {f"wind.{key}": value})


def test_the_default_coefficients_are_the_stated_fit(data):
    power = pd.read_csv(data / "rts-gmlc/RTS_Data/timeseries_data_files/WIND/REAL_TIME_wind.csv")
    plants = [power[name] for name in power if "WIND" in name]
    correlation = np.mean([[plant.autocorr(lag) for lag in range(11)] for plant in plants], axis=0)
    fitted = linalg.solve_toeplitz(correlation[:10], correlation[1:])
    assert fitted == pytest.approx(WIND.ar_coefficients, abs=5e-5)


def test_the_volatile_preset_changes_the_pace_of_the_wind_and_not_its_mean():
    smooth, volatile = (
        WindProcess(Wind(preset=name), 8, 10, 40_000, 0).actual for name in ("smooth", "volatile")
    )
    assert volatile.mean() == pytest.approx(smooth.mean(), abs=0.03)
    assert np.diff(volatile, axis=0).std() > 1.3 * np.diff(smooth, axis=0).std()


def test_a_preset_never_hides_an_autoregression_of_ones_own():
    with pytest.raises(rm.InputError, match=r"wind\.preset.*\n?.*wind\.ar_coefficients"):
        rm.load_scenario("evening-ramp", {"wind.preset": "volatile", "wind.ar_coefficients": [0.9]})
