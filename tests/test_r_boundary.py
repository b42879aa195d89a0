"""Forks, conditions and unusual columns at the boundary with R."""

import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import spatstat_bridge as sb

pytestmark = pytest.mark.r

FORKS = """
import os, signal, sys, threading, time
import spatstat_bridge as sb

def fork_and_add():
    if (child := os.fork()) == 0:
        signal.alarm(20)
        try:
            print(sb.r.call("sum", 1, 2), flush=True)
        except sb.r.RUnavailableError as error:
            print("refused" if "forked" in str(error) else error, flush=True)
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0

for work in (sb.r.available, lambda: sb.r.call("Sys.sleep", 1.5)):
    thread = threading.Thread(target=work)
    thread.start()
    time.sleep(0.3)
    fork_and_add()
    thread.join()
fork_and_add()
print(sb.r.call("dir.exists", sb.r.call("tempdir")))
"""


def test_forks_while_r_starts_is_busy_and_is_idle():
    output = subprocess.check_output([sys.executable, "-W", "ignore", "-c", FORKS], text=True, timeout=90)
    assert output.split() == ["refused", "refused", "3", "True"]


def test_conditions_of_a_nested_call_stay_in_python(R, simplenet):
    points = simplenet.grid(per_edge=1)
    catching = R("function(f, X) tryCatch(f(X), warning = function(w) -1, message = function(m) -2)")

    def noisy(at):
        sb.r.call("message", "")
        return at.t + np.isnan(sb.r.call("sqrt", -1))

    with pytest.warns(sb.r.RWarning, match="NaNs"):
        np.testing.assert_array_equal(sb.r.call(catching, noisy, points), points.t + 1)
    with pytest.raises(sb.r.RError, match=r"^inner$"):
        sb.r.call(catching, lambda at: sb.r.call("stop", "inner"), points)
    with pytest.raises(sb.r.RError, match="later"):
        sb.r.call(R("function(f, X) { try(f(X), silent = TRUE); stop('later') }"), lambda at: 1 / 0, points)


@pytest.mark.parametrize("in_r", [True, False])
def test_an_interrupt_is_never_lost(R, simplenet, in_r, capfd):
    def interrupted(at):
        signal.raise_signal(signal.SIGINT)

    first = "tools::pskill(Sys.getpid(), tools::SIGINT);" if in_r else ""
    trying = R(f"function(f, X) {{ {first} try(f(X), silent = TRUE); 1 }}")
    with pytest.raises(KeyboardInterrupt):
        sb.r.call(trying, (lambda at: at.t) if in_r else interrupted, simplenet.grid(per_edge=1))
    assert sb.r.call("sum", 1, 2) == 3
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("kind", [list, np.array, pd.Series])
def test_large_whole_numbers_stay_numbers(kind):
    assert sb.r.call("max", kind([2**53, 9])) == 2**53
    assert sb.r.call("min", kind([-(2**31), 9])) == -(2**31)
    for beyond in (2**53 + 1, 2**70):
        with pytest.raises(ValueError, match="whole numbers beyond"):
            sb.r.call("max", kind([beyond, 9]))


def test_columns_of_large_whole_numbers(R, simplenet):
    table = pd.DataFrame({"a": [2**53, 9], "b": pd.array([None, -(2**40)], "Int64"), "c": [2**53 + 1, 1]})
    assert list(sb.r.call("sapply", table, "class")) == ["numeric", "numeric", "character"]
    pd.testing.assert_frame_equal(sb.r.call("identity", table), table)
    points = simplenet.points([0, 1], [0.5, 0.5], table)
    pd.testing.assert_frame_equal(sb.r.call("identity", points).marks, table)
    assert sb.from_r(R("X$data$a <- c(0.5, 1); X", X=points)).marks["a"].tolist() == [0.5, 1]


CLASSED = """table <- data.frame(id = 1:10)
table$span <- structure(1:10 / 2, class = "units", units = list(numerator = "m", denominator = "s"))
table$built <- as.POSIXlt(as.POSIXct("2020-01-01 10:00", tz = "Asia/Tokyo") + 1:10)
"""


def test_marks_of_other_classes(R):
    linnet = R(CLASSED + "table$parts <- as.list(1:10); L <- simplenet; L$lines$marks <- table; L")
    with pytest.warns(UserWarning, match="'parts' is left out"):
        edge_data = sb.from_r(linnet).edge_data
    with pytest.warns(sb.r.RWarning, match="'span' as one object"):
        marks = sb.from_r(R(CLASSED + "table$seg <- 1:10; table$tp <- 0.5; lpp(table[c(4, 5, 1:3)], simplenet)")).marks
    for table in (edge_data, marks, sb.r.call("identity", R(CLASSED + "table"))):
        assert table["span"].tolist() == list(np.arange(1, 11) / 2)
        assert table["built"][0] == pd.Timestamp("2020-01-01 10:00:01", tz="Asia/Tokyo")
        assert table.attrs["units"] == {"span": "m/s"}


def test_named_and_classed_numbers_come_back_as_such(R):
    assert sb.r.call("c", a=1.5).to_dict() == {"a": 1.5}
    assert sb.r.call(R("function() structure(2, class = 'units')")).r_class == "units"
