import numpy as np
import pytest

import spatstat_bridge as sb
from spatstat_bridge.io.rformat._raster import OnRaster
from spatstat_bridge.r._session import session

pytestmark = pytest.mark.r

SAME_RASTER = """entries <- c("dim", "xrange", "yrange", "xstep", "ystep", "xcol", "yrow"); L <- as.linnet(Z)
isTRUE(all.equal(unclass(Z)[entries], unclass(%s)[entries], tolerance = 1e-13))"""


@pytest.fixture(scope="module")
def east(chicago):
    grid = chicago.grid(per_edge=2)
    return sb.Field(grid, grid.x)


def test_the_default_raster_is_spatstats(R, east):
    assert R(SAME_RASTER % "as.linim(linfun(function(x, y, seg, tp) x, L))", Z=east)[0]
    subtract = "tryCatch(max(abs(Z - as.linim(function(x, y) x, as.linnet(Z)))), warning = function(w) Inf)"
    assert R(subtract, Z=east)[0] <= east.network.lengths.max() / 4  # the field is flat beyond an edge's sites


@pytest.mark.parametrize("dimyx", [(7, 31), (1, 3)])
def test_replicates_on_a_given_raster(R, east, dimyx):
    both = sb.Field(east.points, [east.values, -east.values])
    images = session().run("identity_of", OnRaster(both, dimyx), convert=False)
    assert R("Z <- images[[2]];" + SAME_RASTER % f"as.mask(Window(L), dimyx = c{dimyx})", images=images)[0]
    np.testing.assert_array_equal(list(R("attr(images[[2]], 'df')$values", images=images)), -east.values)


@pytest.mark.parametrize(
    ("options", "in_r"),
    [({"dimyx": 40}, "dimyx = 40"), ({"dimyx": (9, 20)}, "dimyx = c(9, 20)"), ({"eps": (30, 70)}, "eps = c(30, 70)")],
)
def test_dimyx_and_eps_mean_what_they_do_in_spatstat(R, east, options, in_r):
    from_r = sb.from_r(sb.to_r(east))
    assert R(SAME_RASTER % f"as.mask(Window(L), {in_r})", Z=sb.to_r(from_r, **options))[0]


def test_the_option_npixel_is_honoured(R, east):
    before = R("spatstat.options(npixel = c(50, 20))")
    try:
        assert list(R("dim(Z)", Z=east)) == [20, 50]
    finally:
        R("spatstat.options(before)", before=before)


@pytest.mark.parametrize("options", [{"dimyx": 0}, {"eps": -1}, {"eps": (1, 2, 3)}, {"pixels": 9, "eps": 1}])
def test_bad_rasters_are_refused(east, options):
    with pytest.raises(ValueError, match=r"dimyx|eps"):
        sb.to_r(east, **options)
