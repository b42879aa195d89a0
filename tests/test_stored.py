"""What users stored with a release opens in every later one. The files in stored/ must never be made again."""

import pickle
import subprocess
from pathlib import Path

import numpy as np
import pytest

import spatstat_bridge as sb

STORED = Path(__file__).parent / "stored" / "format-1"


def test_pickles():
    stored = pickle.loads((STORED / "objects.pickle").read_bytes())
    points, expected = stored["points"], stored["expected"]
    assert (points.marks["id"][0], points.network.unit.singular) == (2**60, "foot")
    assert stored["families"] == [sb.Cauchy(2, 3), sb.Erfc(2), sb.Hypergeometric(2)]
    np.testing.assert_allclose(stored["model"](points), expected["covariance"])
    np.testing.assert_allclose(stored["fitted_model"].a(points), expected["fitted_a"])
    np.testing.assert_allclose(stored["local"].model.a(points), expected["local_a"])
    np.testing.assert_allclose(stored["fit"].predict(points).mean.values, stored["prediction"].mean.values)
    np.testing.assert_allclose(stored["fit"].variogram().model, stored["variogram"].model)
    assert stored["validation"].rmse == pytest.approx(expected["rmse"])


def test_rds_written_from_python():
    assert sb.read_rds(STORED / "points.rds").marks["id"].tolist() == [2**60, 1, 2]


def test_results_saved_in_r(r_package_environment):
    code = """suppressMessages(library(spatstatbridge))
    with(readRDS("results.rds"), cat(all.equal(expected, list(
      marks(predict(fit, X)), covariance_matrix(attr(local, "model"), X), covariance_matrix(model, X)))))"""
    assert (
        subprocess.check_output(["Rscript", "-"], input=code, cwd=STORED, env=r_package_environment, text=True)
        == "TRUE"
    )


def test_a_fit_from_a_later_release_is_refused():
    restore, (arguments, state) = pickle.loads((STORED / "objects.pickle").read_bytes())["fit"].__reduce__()
    with pytest.raises(ValueError, match="later release"):
        restore(arguments, state | {"format": 99})
