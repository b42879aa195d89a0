"""`compare`, against scores and standard errors worked out from each fit's own held-out predictions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatstat_bridge as sb

FIXED = {"a": 60.0, "variance": 1.0, "nugget": 0.3}
SITES = 40


@pytest.fixture(scope="module")
def data():
    """Three replicates, with a few sites read twice."""
    rng = np.random.default_rng(0)
    sites = sb.datasets.load("chicago").network.grid(per_edge=1)[::12][:SITES]
    sites = sites.with_marks({"height": rng.normal(size=SITES), "width": rng.normal(size=SITES)})
    points = sites[[*range(SITES), 0, 1, 2]]
    field = sb.simulate(sb.Covariance(**FIXED), points, 3, rng=rng)
    return sb.Field(points, field.values + points.marks.height.to_numpy())


@pytest.fixture(scope="module")
def fits(data):
    return {"flat": sb.fit(data, **FIXED), "sloped": sb.fit(data, "height", **FIXED)}


def held_out(validation):
    frame = validation.to_frame().dropna(subset="observed")
    error, sd = frame.observed - frame["mean"], np.sqrt(frame.variance)
    z = error / sd
    crps = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    scores = {"squared": error**2, "crps": crps, "log_score": -stats.norm.logpdf(error, scale=sd)}
    return pd.DataFrame(scores | {"coverage": abs(z) < stats.norm.ppf(0.975), "site": frame.edge})


def test_scores_are_those_of_each_fit_on_the_same_folds(data):
    fits = {"flat": sb.fit(data, varying=()), "sloped": sb.fit(data, "height", varying=())}
    table = sb.compare(fits, folds=2, rng=np.random.default_rng(4))
    assert list(table.index) == ["flat", "sloped"]
    for name, fit in fits.items():
        own = fit.cross_validate(2, rng=4, refit=True)
        for score in "rmse", "crps", "log_score", "coverage":
            assert table.loc[name, score] == pytest.approx(getattr(own, score))
    assert table.degrees_of_freedom.tolist() == pytest.approx([4, 5])
    gain = 2 * (fits["sloped"].log_likelihood - fits["flat"].log_likelihood) - 2
    assert table.aic_difference.tolist() == pytest.approx([gain, 0])
    assert (table.filter(like="difference").loc["sloped"] == 0).all()


def test_standard_errors_are_paired_and_clustered(fits):
    row = sb.compare(fits, refit=False).loc["flat"]
    flat, sloped = (held_out(fit.cross_validate(5)) for fit in fits.values())
    for score in "crps", "log_score":
        difference = flat[score] - sloped[score]
        totals = (difference - difference.mean()).groupby(flat.site).sum()
        assert row[f"{score}_difference"] == pytest.approx(difference.mean())
        sandwich = np.sqrt(SITES / (SITES - 1) * (totals**2).sum()) / len(flat)
        assert row[f"{score}_difference_se"] == pytest.approx(sandwich)
    # The jackknife over sites needs no derivative of the root, and agrees to order 1 / sites.
    without = [
        np.sqrt(flat.squared[flat.site != site].mean()) - np.sqrt(sloped.squared[flat.site != site].mean())
        for site in flat.site.unique()
    ]
    assert row.rmse_difference_se == pytest.approx(np.sqrt((SITES - 1) * np.var(without)), rel=0.1)


def test_copies_of_a_replicate_add_no_certainty(data):
    tables = []
    for values in data.values[0], np.tile(data.values[0], (4, 1)):
        copies = sb.Field(data.points, values)
        tables.append(sb.compare([sb.fit(copies, mean=mean, **FIXED) for mean in (0.0, 1.0)], refit=False))
    assert list(tables[0].index) == [0, 1]
    pd.testing.assert_frame_equal(*(table.filter(like="_se") for table in tables))


def test_fits_that_left_out_different_rows(data, fits):
    gappy = data.points.marks.assign(height=lambda marks: marks.height.mask(marks.index.isin([7, 9])))
    with pytest.warns(UserWarning, match="missing"):
        partial = sb.fit(sb.Field(data.points.with_marks(gappy), data.values), "height", **FIXED)
    with pytest.warns(UserWarning) as caught:
        table = sb.compare({"partial": partial, "flat": fits["flat"]}, refit=False)
    assert "points 7, 9 are left out, because of fit 'partial'" in str(caught[0].message)
    assert "AICs are not comparable, since the fits left out different values" in str(caught[1].message)
    assert table.aic_difference.isna().all()
    own = held_out(fits["flat"].cross_validate(5))
    expected = own[~own.site.isin(data.points.edge[[7, 9]])].mean()
    assert table.loc["flat", ["crps", "coverage"]].tolist() == pytest.approx([expected.crps, expected.coverage])


def test_reml(data, fits):
    def restricted(formula, **changes):
        return sb.fit(data, formula=formula, reml=True, **FIXED | changes)

    both = restricted("height + width")
    assert sb.compare([both, restricted("width + height", a=20.0)], refit=False).aic_difference.notna().all()
    others = [(restricted(formula), "different means") for formula in ("height + x", "height + I(2 * width)")]
    for other, reason in *others, (fits["flat"], "only some"):
        with pytest.warns(UserWarning, match=f"AICs are not comparable.*{reason}"):
            table = sb.compare([both, other], refit=False)
        assert table.aic_difference.isna().all() and table.crps_difference.notna().all()


def test_stored_fits_and_given_folds(data, fits):
    folds = np.where(data.points.x > np.median(data.points.x), "east", "west")
    table = sb.compare([fits["flat"], pickle.loads(pickle.dumps(fits["sloped"]))], folds=folds, refit=False)
    assert table.crps.tolist() == pytest.approx([fit.cross_validate(folds).crps for fit in fits.values()])


def test_refusals(data, fits):
    flat = fits["flat"]
    changed = sb.Field(data.points, data.values + (np.arange(len(data.points)) == 5))
    with pytest.raises(ValueError, match="fit 1 is of other data than fit 0: the values differ at point 5;"):
        sb.compare([flat, sb.fit(changed, **FIXED)])
    for other in sb.Field(data.points[1:], data.values[:, 1:]), sb.Field(data.points, data.values[0]):
        with pytest.raises(ValueError, match="their points or replicates differ"):
            sb.compare([flat, sb.fit(other, **FIXED)])
    with pytest.raises(ValueError, match="give two or more"):
        sb.compare([flat])
    with pytest.raises(TypeError, match="a dict or a list of fits, not Fit"):
        sb.compare(flat)
    with pytest.raises(TypeError, match="fit 'model' must be a Fit"):
        sb.compare({"flat": flat, "model": flat.model})
    with pytest.raises(ValueError, match="more than the 40 sites"):
        sb.compare(fits, folds=41)
