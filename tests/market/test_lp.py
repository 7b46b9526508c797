"""The solver's wrapper lets no failure pass for an answer."""

import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from scipy import sparse

from rollmarket.market.lp import LinearProgram, SolveError

ONE = np.ones(1)


def solve(program, cost=1.0, upper=5.0, need=2.0):
    return program.solve(cost * ONE, (0 * ONE, upper * ONE), (need * ONE, np.inf * ONE))


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    program = LinearProgram("toy", np.ones((1, 1)))
    assert solve(program).values == [2]
    return program


def test_an_infeasible_problem_is_named_and_saved(program):
    with pytest.raises(
        SolveError, match="toy problem failed: HiGHS reports 'Infeasible'"
    ) as failed:
        solve(program, need=7)
    assert ">= +7" in failed.value.lp_file.read_text()
    assert str(pickle.loads(pickle.dumps(failed.value))) == str(failed.value)


@pytest.mark.parametrize(
    "bad",
    [
        *({"cost": cost} for cost in (np.nan, np.inf, -1e20)),
        *({"upper": np.nan}, {"need": np.nan}, {"need": np.inf}),
    ],
)
def test_a_bad_vector_never_gives_the_old_answer(program, bad):
    with pytest.raises(SolveError):
        solve(program, **bad)


def test_a_coefficient_that_is_not_a_number_is_refused(program):
    for give in (partial(LinearProgram, "toy"), program.add_rows, program.add_columns):
        with pytest.raises(SolveError, match="a coefficient is not a number"):
            give(sparse.csr_array([[np.nan]]))


def test_it_runs_after_other_code_has_used_highs_with_more_threads():
    code = """
import highspy, rollmarket
other = highspy.Highs()
other.silent()
other.setOptionValue("threads", 2)
other.maximize(other.addVariable(0, 1))
print(rollmarket.simulate("forecast-miss").prices.price.round().tolist())
"""
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert ran.stdout.strip() == "[25.0, 35.0]"
