"""What the instructor can do. Each control either sets a value or names its step, so that doing
it twice is the same as doing it once."""

import secrets
from collections.abc import Callable
from typing import Any

from .catalogue import rules_for
from .forms import Form, Refused
from .record import Player
from .room import MOST_PLAYERS, Room

BOTS = {
    "": "As the market has them",
    "self_schedule": "Stray when it pays",
    "markup": "Offer above their cost",
    "learner": "Learn what to ask",
}
SPARE_SEATS = 2
"""For those who come late, unless the instructor gives a number of seats."""
_MOST_SECONDS = 3600


def start(room: Room, form: Form) -> None:
    room.check_step(form)
    if room.record.game:
        raise Refused("A game has already begun.", status=409)
    key = form.one_of("choice", room.catalogue.choices)
    changes: dict[str, Any] = {
        "market.pricing": form.one_of("rule", rules_for(room.catalogue.choices[key].scenario)),
        "market.deviation_penalty": form.number("penalty", 0, 100_000),
    }
    if form.text("lookahead"):
        changes["market.lookahead"] = form.whole("lookahead", 1, 48)
    if bots := form.one_of("bots", BOTS):
        changes["agents.strategy"] = bots
    seats = min(len(room.record.players) + SPARE_SEATS, MOST_PLAYERS)
    if form.text("seats"):
        seats = form.whole("seats", max(len(room.record.players), 1), MOST_PLAYERS)
    fields = room.catalogue.game(key, seats, changes, seed=secrets.randbelow(2**31))
    room.start(fields, **_pace(form))


def advance(room: Room, form: Form) -> None:
    room.advance(room.playing(form))


def undo(room: Room, form: Form) -> None:
    room.check_step(form)
    game = room.record.game
    if not game or not (game.closed or game.ended_early):
        raise Refused("There is no round to undo.", status=409)
    room.commit("undo")


def end(room: Room, form: Form) -> None:
    room.playing(form)
    room.commit("end")


def lobby(room: Room, form: Form) -> None:
    room.check_step(form)
    if not room.record.game or room.record.game.phase != "over":
        raise Refused("End this game first.", status=409)
    room.commit("lobby")


def pause(room: Room, form: Form) -> None:
    room.playing(form)
    room.commit("pause", on=form.flag("on"))


def pace(room: Room, form: Form) -> None:
    room.commit("pace", **_pace(form))


def trip(room: Room, form: Form) -> None:
    """Trip a generator, or restore it."""
    generators = room.playing(form).scenario.assets.generators
    unit = form.one_of("unit", [unit.name for unit in generators])
    _share(room, form, [unit], 0.0 if form.flag("on") else 1.0)


def wind(room: Room, form: Form) -> None:
    farms = [unit.name for unit in room.playing(form).scenario.assets.generators if unit.is_wind]
    if not farms:
        raise Refused("This game has no wind.", "percent")
    _share(room, form, farms, form.number("percent", 0, 300) / 100, is_wind=True)


def rename(room: Room, form: Form) -> None:
    player = _player(room, form)
    room.commit("rename", player=player.number, name=room.free_name(form, player))


def remove(room: Room, form: Form) -> None:
    if room.record.game and room.record.game.phase == "over":
        problem = "That would erase their result. Rename them, or remove them before the next game."
        raise Refused(problem, status=409)
    room.commit("remove", player=_player(room, form).number)


def lock(room: Room, form: Form) -> None:
    room.commit("lock", on=form.flag("on"))


def _pace(form: Form) -> dict[str, Any]:
    seconds = form.whole("seconds", 0, _MOST_SECONDS) if form.text("seconds") else 0
    return {"seconds": seconds, "auto": form.flag("auto")}


def _share(room: Room, form: Form, units: list[str], share: float, is_wind: bool = False) -> None:
    game = room.playing(form)
    if game.next_to_clear == len(game.rounds):
        raise Refused("The last round has cleared, so it is too late for that.", status=409)
    room.commit("share", units=units, share=share, is_wind=is_wind)


def _player(room: Room, form: Form) -> Player:
    if (player := room.record.players.get(form.whole("player"))) is None:
        raise Refused("That player has left.", status=409)
    return player


CONTROLS: dict[str, Callable[[Room, Form], None]] = {
    control.__name__: control
    for control in (start, advance, undo, end, lobby, pause, pace, trip, wind, rename, remove, lock)
}
