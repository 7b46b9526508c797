"""An agent-based simulator of real-time electricity markets.

The names here are the public API. They load on first use, so that `rollmarket --help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .agents.offers import Offer as Offer
    from .agents.strategies.custom import Strategy as Strategy
    from .agents.view import AgentView as AgentView
    from .analysis.explaining import explain as explain
    from .analysis.exporting import export as export
    from .analysis.incentives import Incentives as Incentives
    from .analysis.report import figures as figures
    from .analysis.report import report as report
    from .analysis.result import Result as Result
    from .analysis.sizing import Sizing as Sizing
    from .analysis.store import open_result as open_result
    from .analysis.study import Study as Study
    from .analysis.study import open_study as open_study
    from .market.lp import SolveError as SolveError
    from .market.pricing.custom import MarketView as MarketView
    from .scenarios.builtin import list_builtins as list_builtins
    from .scenarios.downloads import import_series as import_series
    from .scenarios.faults import InputError as InputError
    from .scenarios.faults import RunError as RunError
    from .scenarios.importers import import_scenario as import_scenario
    from .scenarios.loading import build_scenario as build_scenario
    from .scenarios.loading import load_scenario as load_scenario
    from .scenarios.scenario import Scenario as Scenario
    from .scenarios.writing import new_scenario as new_scenario
    from .sim.game.server import serve_game as serve_game
    from .sim.incentives import incentives as incentives
    from .sim.learning import parallel_env as parallel_env
    from .sim.runs import check_scenario as check_scenario
    from .sim.runs import compare as compare
    from .sim.runs import simulate as simulate
    from .sim.settling import settle as settle
    from .sim.simulation import Simulation as Simulation
    from .sim.sizing import size_reserves as size_reserves
    from .sim.study.running import study as study
    from .sim.wind_fitting import fit_wind as fit_wind

_HOMES = {
    "AgentView": "agents.view",
    "Incentives": "analysis.incentives",
    "InputError": "scenarios.faults",
    "MarketView": "market.pricing.custom",
    "Offer": "agents.offers",
    "Result": "analysis.result",
    "RunError": "scenarios.faults",
    "Scenario": "scenarios.scenario",
    "Simulation": "sim.simulation",
    "Sizing": "analysis.sizing",
    "SolveError": "market.lp",
    "Strategy": "agents.strategies.custom",
    "Study": "analysis.study",
    "build_scenario": "scenarios.loading",
    "check_scenario": "sim.runs",
    "compare": "sim.runs",
    "explain": "analysis.explaining",
    "export": "analysis.exporting",
    "figures": "analysis.report",
    "fit_wind": "sim.wind_fitting",
    "import_scenario": "scenarios.importers",
    "import_series": "scenarios.downloads",
    "incentives": "sim.incentives",
    "list_builtins": "scenarios.builtin",
    "load_scenario": "scenarios.loading",
    "new_scenario": "scenarios.writing",
    "open_result": "analysis.store",
    "open_study": "analysis.study",
    "parallel_env": "sim.learning",
    "report": "analysis.report",
    "serve_game": "sim.game.server",
    "settle": "sim.settling",
    "simulate": "sim.runs",
    "size_reserves": "sim.sizing",
    "study": "sim.study.running",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("rollmarket")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
