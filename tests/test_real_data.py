import numpy as np
import pytest
from scipy import optimize

import spatstat_bridge as sb


@pytest.mark.r
@pytest.mark.parametrize(
    ("lines", "counts", "length", "observations", "events"),
    [
        ("geodanet/streets.shp", (230, 303, 1), 104_414.09, "geodanet/crimes.shp", 287),
        ("montreal/network.gpkg", (3777, 4876, 3), 318_668.54, "montreal/bike_accidents.gpkg", 347),
        ("montreal/main_network.gpkg", (14_885, 16_989, 31), 2_049_226.09, None, 0),
        ("pems/edges.geojson", (7178, 7335, 1), None, "pems/speeds.csv", 325),
        ("roxel/roxel.geojson", (2248, 2476, 9), None, None, 0),
    ],
)
def test_from_file_to_spatstat(real_data, lines, counts, length, observations, events):
    network = sb.read_network(real_data / lines, quiet=True)
    assert (len(network.vertices), len(network.edges), network.n_components) == counts
    assert length is None or network.lengths.sum() == pytest.approx(length, abs=0.01)
    if observations:
        points = sb.read_points(real_data / observations, network)
        assert len(points) == sb.r.call("npoints", points) == events
    field = sb.simulate(sb.Covariance(500), network.grid(per_edge=2), rng=0)
    assert sb.r.call("integral", field) == pytest.approx(field.integral())
    assert len(sb.r.plot(field).content) > 10_000


def test_traffic_speeds_match_an_independent_fit(real_data):
    network = sb.read_network(real_data / "pems/edges.geojson")
    fit = sb.fit(sb.read_field(real_data / "pems/speeds.csv", network, "y"), varying=())
    assert fit.log_likelihood == pytest.approx(-1224.4, abs=0.05)

    # That fit is the plain maximum, with nothing to keep its nugget from zero.
    def with_nugget(nugget):
        return sb.fit(fit.data, varying=(), nugget=nugget)

    best = optimize.minimize_scalar(lambda nugget: -with_nugget(nugget).log_likelihood, (40, 50), tol=1e-3)
    scores = with_nugget(best.x).cross_validate()
    np.testing.assert_allclose([scores.rmse, scores.crps], [8.61, 4.73], atol=0.005)
    assert "determine only variance/a" in sb.fit(fit.data, varying=(), reml=True).summary()
    assert sb.read_field(real_data / "pems/speeds_replicates.csv", network, "y", "repl").values.shape == (26, 319)
