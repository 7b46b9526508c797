"""The scenario schema: every key and column, with its unit, default, check and meaning.

Validation, the comments in a written scenario and the scenario reference all come from here.
"""

from .behaviour import Agents as Agents
from .clock import Branching as Branching
from .clock import Time as Time
from .fields import LARGEST as LARGEST
from .fields import Record as Record
from .fields import names_code as names_code
from .files import Files as Files
from .market import Market as Market
from .market import Pricing as Pricing
from .market import Reserves as Reserves
from .market import Spmp as Spmp
from .market import rule_label as rule_label
from .processes import LoadError as LoadError
from .processes import Wind as Wind
from .tables import FlexibleDemand
from .tables import Generator as Generator
from .tables import Line as Line
from .tables import Offer as Offer
from .tables import Storage as Storage
from .tables import Zone as Zone

FORMAT = 1


class Settings(Record):
    """The whole of scenario.toml, but for `format`."""

    time: Time = Time()
    market: Market = Market()
    spmp: Spmp = Spmp()
    agents: Agents = Agents()
    reserves: Reserves = Reserves()
    wind: Wind = Wind()
    load_error: LoadError = LoadError()
    tree: Branching = Branching()
    files: Files = Files()


OTHER_UNIT_TABLES: dict[str, type[Record]] = {"flexible_demand": FlexibleDemand}
"""Units beyond generators and storage. Each row has a name, zone, owner and strategy."""
ROW_TABLES: dict[str, type[Record]] = {
    "generators": Generator,
    "offers": Offer,
    "storage": Storage,
    **OTHER_UNIT_TABLES,
    "lines": Line,
    "zones": Zone,
}
SERIES_TABLES = ("load", "availability", "load_forecast", "availability_forecast")
TABLES = (*ROW_TABLES, *SERIES_TABLES, "tree")
KEY_COLUMNS = ("interval", "time", "issued")
PRODUCTS = ("energy", "reserve_up", "reserve_down")
ACCOUNTS = ("network", "demand", "reserve", "operator")
"""The kinds of participant that are not units."""
TREE_COLUMNS = ("node", "parent", "probability")
