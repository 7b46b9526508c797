"""Who is in the room and what they have answered: the log, folded. Nothing here can refuse."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...scenarios.scenario import Scenario
from .catalogue import thaw
from .store import Action


@dataclass
class Player:
    """A student, or a team."""

    number: int
    name: str
    team_code: str


@dataclass
class Round:
    """Each dictionary is by unit. A bot plays any unit that is left out."""

    shares: dict[str, float] = field(default_factory=dict)
    """Changes in availability, from this round on."""
    causes: dict[str, float] = field(default_factory=dict)
    """The same by what was changed: a unit's trip, or under "" the wind."""
    offers: dict[str, dict[str, Any]] = field(default_factory=dict)
    outputs: dict[str, float | None] = field(default_factory=dict)
    """None follows the instruction."""


@dataclass
class Game:
    """A round has two steps: all offer, and then all deliver."""

    number: int
    choice: str
    title: str
    brief: str
    frozen: dict[str, Any]
    seed: int
    seats: list[str]
    rounds: list[Round]
    players: dict[str, Player] = field(default_factory=dict)
    """By unit."""
    closed: int = 0
    """Steps."""
    ended_early: bool = False

    @cached_property
    def scenario(self) -> Scenario:
        return thaw(self.frozen)

    @property
    def played(self) -> int:
        """Whole rounds, and so the index of the one that is open."""
        return self.closed // 2

    @property
    def phase(self) -> str:
        if self.ended_early or self.played == len(self.rounds):
            return "over"
        return "deliver" if self.closed % 2 else "offer"

    @property
    def answers(self) -> dict[str, Any]:
        """To the open step."""
        now = self.rounds[self.played]
        return now.outputs if self.closed % 2 else now.offers

    @property
    def next_to_clear(self) -> int:
        return (self.closed + 1) // 2

    def units_by_player(self) -> dict[int, str]:
        return {player.number: unit for unit, player in self.players.items()}

    def seat_of(self, player: Player) -> str | None:
        return next((unit for unit, owner in self.players.items() if owner is player), None)

    def has_answered(self, unit: str) -> bool:
        """Whether a person has ever decided for this unit."""
        return any(unit in past.offers or unit in past.outputs for past in self.rounds)

    def shares(self) -> dict[str, float]:
        """Each availability that the instructor has changed, as last set."""
        return {unit: share for past in self.rounds for unit, share in past.shares.items()}


class Record:
    def __init__(self) -> None:
        self.players: dict[int, Player] = {}
        self.devices: dict[str, Player] = {}
        """By the hash of a browser's cookie."""
        self.games: list[Game] = []
        self.game: Game | None = None
        """None in the lobby."""
        self.step = 0
        """Rises whenever the game moves, even backward. A form from another step is stale."""
        self.joined = 0
        self.seconds, self.auto = 0, True
        self.paused = self.locked = False

    def apply(self, action: Action) -> None:
        fields = dict(action)
        getattr(self, f"_{fields.pop('kind')}")(**fields)
        if self.game and self.game.phase != "over":
            self._fill_seats(self.game)

    @property
    def _game(self) -> Game:
        assert self.game is not None
        return self.game

    def _fill_seats(self, game: Game) -> None:
        """In order of arrival. A seat with someone else's past is the last to go."""
        seated = game.units_by_player()
        if waiting := [player for player in self.players.values() if player.number not in seated]:
            free = sorted((u for u in game.seats if u not in game.players), key=game.has_answered)
            game.players.update(zip(free, waiting, strict=False))

    def _join(self, device: str, name: str, team_code: str) -> None:
        self.joined += 1
        self.devices[device] = self.players[self.joined] = Player(self.joined, name, team_code)

    def _join_team(self, device: str, player: int) -> None:
        self.devices[device] = self.players[player]

    def _rename(self, player: int, name: str) -> None:
        self.players[player].name = name

    def _remove(self, player: int) -> None:
        gone = self.players.pop(player)
        self.devices = {key: owner for key, owner in self.devices.items() if owner is not gone}
        if self.game and (unit := self.game.seat_of(gone)):
            del self.game.players[unit]
            if self.game.phase != "over":
                self.game.answers.pop(unit, None)

    def _lock(self, on: bool) -> None:
        self.locked = on

    def _pause(self, on: bool) -> None:
        self.paused = on

    def _pace(self, seconds: int, auto: bool) -> None:
        self.seconds, self.auto = seconds, auto

    def _start(self, game: dict[str, Any], seconds: int, auto: bool) -> None:
        self.game = new_game(len(self.games) + 1, game)
        self.games.append(self.game)
        self.seconds, self.auto, self.paused = seconds, auto, False
        self.step += 1

    def _answer(self, unit: str, answer: Any) -> None:
        self._game.answers[unit] = answer

    def _share(self, units: list[str], share: float, is_wind: bool = False) -> None:
        """A trip and a shift of the wind multiply, so that neither undoes the other."""
        game = self._game
        now = game.rounds[game.next_to_clear]
        now.causes |= dict.fromkeys([""] if is_wind else units, share)
        causes = {cause: value for past in game.rounds for cause, value in past.causes.items()}
        farms = {unit.name for unit in game.scenario.assets.generators if unit.is_wind}
        for unit in units:
            now.shares[unit] = causes.get(unit, 1.0) * (causes.get("", 1.0) if unit in farms else 1)

    def _advance(self) -> None:
        self._game.closed += 1
        self.step += 1

    def _undo(self) -> None:
        """Take back an early end, or else reopen the offers of the last round that cleared."""
        game = self._game
        if game.ended_early:
            game.ended_early = False
        else:
            again = game.next_to_clear - 1
            later = [Round() for _ in game.rounds[again + 1 :]]
            game.rounds[again:] = [
                Round(game.rounds[again].shares, game.rounds[again].causes),
                *later,
            ]
            game.closed = 2 * again
        self.paused = True
        self.step += 1

    def _end(self) -> None:
        self._game.ended_early = True
        self.step += 1

    def _lobby(self) -> None:
        self.game = None
        self.step += 1


def new_game(number: int, fields: dict[str, Any]) -> Game:
    return Game(number, **{**fields, "rounds": [Round() for _ in range(fields["rounds"])]})
