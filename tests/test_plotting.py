import numpy as np
import pytest

import spatstat_bridge as sb


def test_colours_sit_on_their_own_cells(chicago):
    grid = chicago.grid(per_edge=2)[::-1]
    ax = sb.Field(grid, grid.x, name="price in $_$").plot()
    lines = ax.collections[-1]
    np.testing.assert_allclose(np.mean(lines.get_segments(), axis=1)[:, 0], lines.get_array())
    assert (ax.get_xlabel(), ax.child_axes[0].get_ylabel()) == ("x (feet)", r"price in \$_\$")
    ax.figure.canvas.draw()


def test_widths_grow_with_the_value(chicago):
    grid = chicago.grid(per_edge=1)
    ax = sb.Field(grid, grid.y).plot(style="width")
    assert np.corrcoef(ax.collections[-1].get_linewidths(), grid.y)[0, 1] == pytest.approx(1)
    with pytest.raises(ValueError, match="style"):
        sb.Field(grid, grid.y).plot(style="dots")


def test_points_are_told_apart_by_their_marks():
    crimes = sb.datasets.load("chicago")
    ax = crimes.plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(crimes.marks["marks"].cat.categories)
    assert sum(len(each.get_offsets()) for each in ax.collections[1:]) == 116
    assert len(crimes[[]].plot().collections[0].get_segments()) == 503


def test_a_component_without_sites_stays_uncoloured(islands):
    lines = sb.Field(islands.points([0, 1], 0.5), [1, np.nan]).plot(style="colour").collections[-1]
    assert np.max(lines.get_segments()) <= 5


def test_results_draw_what_they_hold(spiders):
    data = sb.simulate(sb.Covariance(lambda p: 20 + p.x, nugget=0.1), spiders.grid(per_edge=1), size=2, rng=0)
    fit = sb.fit(data, varying=("a", "nugget"))
    assert [ax.child_axes[0].get_ylabel() for ax in fit.plot().axes] == ["a (mm)", "nugget"]
    prediction = fit.predict(spiders.grid(per_edge=2))
    np.testing.assert_allclose(prediction.plot().axes[1].collections[-1].get_array(), prediction.sd.values)
    np.testing.assert_allclose(fit.variogram().plot().lines[0].get_ydata(), fit.variogram().model)
    assert len(fit.cross_validate().plot().axes[1].collections[0].get_offsets()) == 406
    assert sb.fit(data, varying=()).plot().axes[0].get_ylabel() == "semivariance"
