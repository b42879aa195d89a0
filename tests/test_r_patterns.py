"""Summary functions, envelopes and Cox fits, as spatstat receives them."""

import numpy as np
import pytest

import spatstat_bridge as sb

pytestmark = pytest.mark.r


@pytest.fixture(scope="module")
def crimes():
    return sb.datasets.load("chicago")


@pytest.fixture(scope="module")
def envelope(crimes):
    return sb.envelope(crimes, size=19, rng=1)


def test_spatstat_computes_with_a_summary_function(crimes):
    k = sb.k_function(crimes, np.linspace(0, 200, 101), "geodesic")
    theirs = sb.r.call("linearK", crimes, r=k.r)
    assert list(sb.to_r(k).rclass) == ["fv", "data.frame"]
    assert sb.r.call("compatible", k, theirs)
    np.testing.assert_allclose(sb.from_r(sb.to_r(k))["est"], theirs["est"], rtol=1e-3)


def test_types_are_never_read_as_code(crimes):
    odd = 'a"), stop("%s'
    renamed = crimes.with_marks({"kind": np.where(crimes.x < 500, odd, "b")})
    assert sb.r.plot(sb.pair_correlation(renamed, types=(odd, "b"))).content


def test_spatstat_shades_the_global_envelope_and_tests_with_the_simulations(envelope):
    table = sb.from_r(sb.to_r(envelope))
    assert list(sb.r.call("fvnames", envelope, ".s")) == ["lo", "hi"]
    np.testing.assert_array_equal(table[["lo", "hi"]].T, [envelope.lower, envelope.upper])
    test = sb.r.call("mad.test", envelope)
    assert sb.r.call("unlist", sb.r.call("getElement", test, "p.value")) == 1 / 20
    assert f"p = {envelope.p_value:.3g}" in " ".join(sb.r.call("capture.output", envelope))
    assert sb.r.plot(envelope).content


def test_maps_are_images(crimes, tmp_path):
    cox = sb.fit_lgcp(crimes, types=False)
    for item, field in ((cox, cox.intensity()), (cox.predict(), cox.intensity()), (sb.density(crimes, 100),) * 2):
        assert sb.r.call("integral", item) == pytest.approx(field.integral(), rel=0.02)
    sb.write(cox, tmp_path / "cox.rds")
    np.testing.assert_allclose(sb.read_rds(tmp_path / "cox.rds").values, cox.intensity().values)


def test_curves_are_written_to_rds_only(envelope, tmp_path):
    for item, column in ((envelope, "obs"), (envelope.observed, "est")):
        sb.write(item, tmp_path / "curve.rds")
        np.testing.assert_array_equal(sb.r.call("readRDS", str(tmp_path / "curve.rds"))[column], envelope.estimate)
    with pytest.raises(ValueError, match="not on a map"):
        sb.write(envelope, tmp_path / "curve.gpkg")
