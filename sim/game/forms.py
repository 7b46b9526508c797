"""Reads what a browser sent. Whatever is wrong is told beside the field that holds it."""

import math
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

from ...agents.offers import MOST_STEPS
from ...agents.view import AgentView

MOST_NAME_LETTERS = 24


class Refused(Exception):
    """A request that changes nothing. The message is for the person who made it."""

    def __init__(self, message: str, field: str | None = None, status: int = 422) -> None:
        super().__init__(message)
        self.message, self.field, self.status = message, field, status


class Form:
    def __init__(self, fields: Mapping[str, str]) -> None:
        self._fields = fields

    def text(self, field: str) -> str:
        return self._fields.get(field, "").strip()

    def flag(self, field: str) -> bool:
        return self.text(field) == "1"

    def number(self, field: str, least: float = -math.inf, most: float = math.inf) -> float:
        try:
            number = float(self.text(field).replace("−", "-"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise Refused("Enter a number.", field)
        if not least <= number <= most:
            raise Refused(f"Enter a number from {least:,g} to {most:,g}.", field)
        return number + 0.0

    def whole(self, field: str, least: float = 0, most: float = math.inf) -> int:
        number = self.number(field, least, most)
        if not number.is_integer():
            raise Refused("Enter a whole number.", field)
        return int(number)

    def one_of(self, field: str, choices: Collection[str]) -> str:
        if (text := self._fields.get(field, "")) not in choices:
            raise Refused("Pick one from the list.", field)
        return text

    def name(self) -> str:
        """One line, with nothing invisible in it to disguise it or to turn the page around."""
        text = " ".join(unicodedata.normalize("NFC", self.text("name")).split())
        name = "".join(filter(str.isprintable, text)).strip()
        if not name:
            raise Refused("Enter a name.", "name")
        if len(name) > MOST_NAME_LETTERS:
            raise Refused(f"Use at most {MOST_NAME_LETTERS} letters.", "name")
        return name

    def code(self) -> str:
        return "".join(filter(str.isalnum, self.text("code"))).upper()

    def offer(self, view: AgentView) -> dict[str, Any]:
        """The arguments of an Offer. The simulator would move a figure that is out of range to
        the nearest limit, but a student should be told."""
        if self.flag("plain"):
            return {}
        if not view.is_store:
            return {"steps": self._steps(view)}
        buy, sell = (self._price(field, view) for field in ("charge_price", "discharge_price"))
        if buy > sell:
            raise Refused("Sell for at least what you would buy for.", "discharge_price")
        return {"charge_price": buy, "discharge_price": sell}

    def _steps(self, view: AgentView) -> list[list[float]]:
        steps: list[list[float]] = []
        for row in range(MOST_STEPS):
            mw_field, price_field = f"mw{row}", f"price{row}"
            if row and not self.text(mw_field) and not self.text(price_field):
                continue
            mw = self.number(mw_field, 0, round(view.unit["p_max_mw"], 6))
            price = self._price(price_field, view)
            if steps and mw <= steps[-1][0]:
                raise Refused(f"Enter a total above the last step's {steps[-1][0]:g}.", mw_field)
            if steps and price < steps[-1][1]:
                raise Refused(f"Ask at least the last step's {steps[-1][1]:g}.", price_field)
            steps.append([mw, price])
        return steps

    def _price(self, field: str, view: AgentView) -> float:
        return self.number(field, view.price_floor, view.price_cap)
