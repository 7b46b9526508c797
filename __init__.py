"""An agent-based simulator of real-time electricity markets.

The names here are the public API. They load on first use, so that `rollmarket --help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.result import Result as Result
    from .analysis.sizing import Sizing as Sizing
    from .analysis.store import open_result as open_result
    from .market.lp import SolveError as SolveError
    from .market.pricing.custom import MarketView as MarketView
    from .scenarios.builtin import list_builtins as list_builtins
    from .scenarios.faults import InputError as InputError
    from .scenarios.faults import RunError as RunError
    from .scenarios.importers import import_scenario as import_scenario
    from .scenarios.loading import build_scenario as build_scenario
    from .scenarios.loading import load_scenario as load_scenario
    from .scenarios.scenario import Scenario as Scenario
    from .scenarios.writing import new_scenario as new_scenario
    from .sim.runs import check_scenario as check_scenario
    from .sim.runs import compare as compare
    from .sim.runs import simulate as simulate
    from .sim.settling import settle as settle
    from .sim.simulation import Simulation as Simulation
    from .sim.sizing import size_reserves as size_reserves

_HOMES = {
    "InputError": "scenarios.faults",
    "MarketView": "market.pricing.custom",
    "Result": "analysis.result",
    "RunError": "scenarios.faults",
    "Scenario": "scenarios.scenario",
    "Simulation": "sim.simulation",
    "Sizing": "analysis.sizing",
    "SolveError": "market.lp",
    "build_scenario": "scenarios.loading",
    "check_scenario": "sim.runs",
    "compare": "sim.runs",
    "import_scenario": "scenarios.importers",
    "list_builtins": "scenarios.builtin",
    "load_scenario": "scenarios.loading",
    "new_scenario": "scenarios.writing",
    "open_result": "analysis.store",
    "settle": "sim.settling",
    "simulate": "sim.runs",
    "size_reserves": "sim.sizing",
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
