"""Rebuilds Tables 2.2 to 2.5 of Cho's thesis from the built-in `three-units`."""

import pandas as pd

import rollmarket as rm

INTERVALS_AN_HOUR = 12
SCORES = {"loc_ex_ante": "AEL", "loc_ex_post": "PEL", "make_whole": "MWP"}


def solution(results: dict[str, rm.Result]) -> pd.DataFrame:
    dispatch = next(iter(results.values())).dispatch
    table = dispatch.pivot(index="node", columns="unit", values="output_mw")
    prices = {rule.upper(): run.prices.set_index("node").price for rule, run in results.items()}
    return table.assign(**prices).reset_index()


def scores(results: dict[str, rm.Result]) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            f"{rule.upper()}-{label}": run.settlement.set_index("participant")[column]
            for rule, run in results.items()
            for column, label in SCORES.items()
        }
    ).loc[["u1", "u2", "u3"]]
    table.loc["sum"] = table.sum()
    return (INTERVALS_AN_HOUR * table).reset_index(names="unit")


def show(title: str, table: pd.DataFrame) -> None:
    text = table.to_string(index=False, float_format=lambda x: f"{round(x, 4) + 0.0:g}")
    print(f"{title}\n{text}\n")


stochastic = rm.compare(rm.load_scenario("three-units", {"market.dispatch": "slad"}), "slad,spmp")
rolling = rm.compare("three-units", "lad,pmp,spmp")
show("Table 2.2: SLAD dispatch (MW) and prices ($/MWh)", solution(stochastic))
show("Table 2.3: LAD dispatch (MW) and prices ($/MWh)", solution(rolling))
show("Table 2.4: scores of the SLAD dispatch", scores(stochastic))
show("Table 2.5: scores of the LAD dispatch", scores(rolling))

lad = rolling["lad"]
as_printed = lad.prices.assign(price=lad.prices.price.where(lad.prices.node != "5", 28))
settled = rm.settle("three-units", as_printed, lad.dispatch)
show("Table 2.5 with the thesis's LAD price of 28 at node 5", scores({"lad": settled}))
