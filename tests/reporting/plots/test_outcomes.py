"""What the figures show of outcomes, and on which scales."""

import io

import numpy as np
import pytest

import superlevel as sl
from superlevel.regions.region import region_of
from tests.reporting.plots.test_figure import _close_figures, legend, marked  # noqa: F401
from tests.reporting.results import CURED, MAKERS, X, effects, iss, result


@pytest.mark.parametrize("name", sorted(MAKERS.keys() - {"learner"}))
def test_a_loaded_result_of_every_kind_draws_with_its_counts(name, tmp_path):
    result(name).save(tmp_path / "saved.json")
    ax = np.ravel(sl.load(tmp_path / "saved.json").plot())[0]
    ax.figure.savefig(io.BytesIO(), dpi=20)
    assert legend(ax)[0].endswith(f" ({result(name).n_selected:,})")


def test_local_means_set_the_axis_of_an_effect():
    values = effects(CURED)
    ax = iss(values, 0, "age").plot()
    assert np.ptp(ax.get_ylim()) < 1.5 < np.ptp(values.values)
    means = ax.containers[0][0].get_ydata()
    assert np.mean(means) == pytest.approx(values.average_effect, abs=0.02)
    assert "Local mean, 95% interval" in legend(ax)


def test_a_ratio_and_a_skewed_covariate_get_log_axes():
    ax = result("hazard").plot()
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylabel()) == ("asinh", "log", "Hazard ratio")
    assert result("rmst").plot().get_xscale() == "linear"
    x, local = ax.containers[0][0].get_data()
    fit = region_of(result("hazard").lower).band(np.array([x], dtype=float))[0]
    assert np.abs(np.log(local.astype(float) / fit)).mean() < 0.3


def test_a_plane_shows_outcomes_as_well_as_the_selection():
    found = iss(CURED, 0.5, "age", "marker")
    ax = found.plot()
    (dots,) = (dots for dots in ax.collections if dots.get_label() == "_In")
    assert np.array_equal(dots.get_facecolors()[:, 3] > 0, CURED[found.selected])
    assert f"Filled: cured = 1 ({CURED.sum()})" in legend(ax)
    shown = [float(text.get_text()) for text in ax.texts]
    assert min(shown) < 0.2 < 0.8 < max(shown)


def test_a_score_is_drawn_along_itself_or_over_covariates():
    found = result("score")
    ax = found.plot()
    assert ax.get_xlabel() == "score"
    assert sorted(marked(ax, "In")[:, 0]) == sorted(found.lower.score(X)[found.selected])
    assert found.plot(x="age", y="marker", at={"sex": "F", "size": ">50"}).get_xlabel() == "age"
