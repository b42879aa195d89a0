import numpy as np
import pytest

import spatstat_bridge as sb
from spatstat_bridge.io.rformat._raster import OnRaster
from spatstat_bridge.r._session import session

pytestmark = pytest.mark.r

SAME_RASTER = """entries <- c("dim", "xrange", "yrange", "xstep", "ystep", "xcol", "yrow"); L <- domain(Z)
identical(lapply(unclass(Z)[entries], as.double), lapply(unclass(%s)[entries], as.double))"""


@pytest.fixture(scope="module")
def east(chicago):
    grid = chicago.grid(per_edge=2)
    return sb.Field(grid, grid.x)


def test_the_default_raster_is_spatstats(R, east):
    assert R(SAME_RASTER % "as.linim(linfun(function(x, y, seg, tp) x, L))", Z=east)[0]
    subtract = "tryCatch(max(abs(Z - as.linim(function(x, y) x, domain(Z)))), warning = function(w) Inf)"
    assert R(subtract, Z=east)[0] < 40


@pytest.mark.parametrize("dimyx", [(7, 31), (1, 3)])
def test_replicates_on_a_given_raster(R, east, dimyx):
    both = sb.Field(east.points, [east.values, -east.values])
    images = session().run("identity_of", OnRaster(both, dimyx), convert=False)
    assert R("Z <- images[[2]];" + SAME_RASTER % f"as.mask(Window(L), dimyx = c{dimyx})", images=images)[0]
    np.testing.assert_array_equal(list(R("attr(images[[2]], 'df')$values", images=images)), -east.values)
