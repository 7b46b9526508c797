"""How agents behave."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, create_model

from ..support.complaints import one_of
from .fields import Record, amount, field, names_code

StrategyName = Literal["follow", "self_schedule", "markup", "learner", "bid", "best_response"]
BeliefName = Literal["advisory", "persistence", "learned", "scenarios"]
GROUPS = ("kinds", "owners", "units")
"""Each overrides the one before."""


def known_strategy(name: Any) -> Any:
    """A strategy's name in lower case, or `module:Class` as given. Raises ValueError otherwise."""
    if name is None or names_code(str(name)):
        return name
    if str(name).casefold() not in get_args(StrategyName):
        raise ValueError(one_of(str(name), [*get_args(StrategyName), "module:Class"]))
    return name.casefold()


class Behaviour(Record):
    """One unit's strategy, its belief, and their parameters."""

    strategy: Annotated[StrategyName | str, BeforeValidator(known_strategy)] = field(
        "follow", "", "How it offers and chooses its output, or your own as module:Class."
    )
    belief: BeliefName = field("advisory", "", "The later prices that it plans on.")
    paths: int = field(8, "paths", "For the belief `scenarios`: its fan.", ge=2, le=256)
    risk_aversion: float = field(
        0, "", "For that belief: the weight on CVaR, against the mean.", ge=0, le=1
    )
    risk_tail: float = field(0.25, "", "The worst share of paths that CVaR averages.", gt=0, le=1)
    markup: float = field(
        0.2, "", "For `markup`: the share of cost that it adds to its offer.", ge=0, le=1000
    )
    markup_per_mwh: float = amount(0, "$/MWh", "For `markup`: added to its offer as well.")
    withhold: float = field(
        0, "", "For `markup`: the share of what is available that it offers at the cap.", ge=0, le=1
    )
    ramp_share: float = field(
        1, "", "For `markup`: the share of its ramp that it declares.", gt=0, le=1
    )
    learning: Literal["bandit", "roth_erev"] = field("bandit", "", "For `learner`: its method.")
    markups: tuple[Annotated[float, Field(ge=0, le=1000)], ...] = field(
        (0, 0.1, 0.25, 0.5, 1), "", "For `learner`: those it tries.", strict=False, min_length=1
    )
    withholds: tuple[Annotated[float, Field(ge=0, le=1)], ...] = field(
        (0,), "", "For `learner`: those it tries.", strict=False, min_length=1
    )
    ramp_shares: tuple[Annotated[float, Field(gt=0, le=1)], ...] = field(
        (1,), "", "For `learner`: those it tries.", strict=False, min_length=1
    )
    episode: int = field(3, "intervals", "For `learner`: how long it keeps a choice.", ge=1)
    may_deviate: bool = field(
        False, "", "For a strategy that changes its offer: whether it then self-schedules as well."
    )
    deviation_penalty: float | None = amount(None, "$/MWh", "Unset: market.deviation_penalty.")
    joint: bool = field(
        False, "", "For `learner`: an owner's learners choose as one, for all its units' profit."
    )
    trials: int | None = field(
        None,
        "clearings",
        "For `best_response`: the most that an owner tries in an interval. Unset: from 5 in a "
        "large market to 100 in a small one.",
        ge=2,
        le=100_000,
    )


def _optional(name: str) -> tuple[Any, Any]:
    info = Behaviour.model_fields[name]
    kind: Any = Annotated[info.annotation, *info.metadata] if info.metadata else info.annotation
    return kind | None, None


_OPTIONAL: dict[str, Any] = {name: _optional(name) for name in Behaviour.model_fields}
Overrides: Any = create_model("Overrides", __base__=Record, **_OPTIONAL)


class Agents(Behaviour):
    """How generators and storage behave."""

    shadow_belief: BeliefName = field("advisory", "", "The belief behind self_schedule_gain.")
    shadows: bool = field(
        True, "", "Whether self_schedule_gain is worked out. Without it, runs are quicker."
    )
    kinds: dict[str, Overrides] = field(
        {}, "", "[agents.kinds.NAME] sets the keys from strategy to trials for a fuel or a kind."
    )
    owners: dict[str, Overrides] = field({}, "", "The same for an owner's units, overriding that.")
    units: dict[str, Overrides] = field({}, "", "The same for one unit, overriding all else.")


def group_key(key: str) -> tuple[str, str, str] | None:
    """The group, name and own key of a key such as `agents.units.coal.strategy`."""
    parts = key.split(".")
    groups = {"agents": GROUPS, "availability_error": GROUPS[:1]}.get(parts[0], ())
    if len(parts) < 4 or parts[1] not in groups:
        return None
    return parts[1], ".".join(parts[2:-1]), parts[-1]
