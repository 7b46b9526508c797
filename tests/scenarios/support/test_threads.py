import multiprocessing
import os
import threading

import pytest

from rollmarket.scenarios.support.threads import no_spare_core, side_by_side


def test_both_are_at_work_at_once():
    meeting = threading.Barrier(2, timeout=60)
    assert sorted(side_by_side(meeting.wait, meeting.wait)) == [0, 1]


def test_with_no_spare_core_both_stay_in_this_thread():
    with no_spare_core():
        assert set(side_by_side(threading.get_ident, threading.get_ident)) == {
            threading.get_ident()
        }


def test_the_first_error_wins():
    with pytest.raises(KeyError):
        side_by_side(lambda: {}[0], lambda: 1 / 0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_a_helper_of_its_own():
    side_by_side(int, int)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(side_by_side, (int, str)).get(60) == (0, "")
