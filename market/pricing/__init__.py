"""Pricing rules. A new rule is a `Rule` in a file of its own, and an entry in RULES."""

from .base import Rule
from .hindsight import Hindsight
from .lad import Lad
from .pmp import Pmp, PmpWithForesight
from .slad import Slad
from .spmp import Spmp
from .tlmp import Tlmp

RULES: dict[str, type[Rule]] = {
    "lad": Lad,
    "pmp": Pmp,
    "spmp": Spmp,
    "slad": Slad,
    "tlmp": Tlmp,
    "pmp_pf": PmpWithForesight,
    "hindsight": Hindsight,
}
