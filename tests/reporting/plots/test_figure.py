import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import superlevel as sl

DIRECTIONS = {"dose": "decreasing", "marker": "increasing", "age": "increasing"}
DIRECTIONS |= {"smoker": "increasing", "sex": "unordered", "site": "unordered"}
ONE_SIDE = ("Selected", "Not selected")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def select(columns, method="iss", n=1200, tau=0, **options):
    rng = np.random.default_rng(2)
    X = pd.DataFrame(rng.random((n, 3)), columns=["dose", "marker", "age"])
    X["smoker"], X["sex"] = rng.integers(2, size=n), rng.choice(["F", "M"], n)
    X["site"] = rng.integers(20, size=n).astype(str)
    y = 4 * (X["marker"] - X["dose"]) + (X["sex"] == "F") + rng.normal(size=n) / 2
    if method == "iss":
        options["direction"] = {name: DIRECTIONS[name] for name in columns}
    return getattr(sl, method)(X[columns], y.rename("gain"), tau, rng=0, **options), X[columns]


def marked(ax, name):
    (dots,) = (dots for dots in ax.collections if dots.get_label() == f"_{name}")
    return np.asarray(dots.get_offsets())


def legend(ax):
    return [text.get_text() for text in ax.figure.legends[0].get_texts()]


def test_one_covariate_shows_the_data_tau_and_the_cut_off():
    found, X = select(["dose"], tau=0.25)
    ax = found.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("dose", "gain")
    assert sorted(marked(ax, "Selected")[:, 0]) == sorted(X["dose"][found.selected])
    cut_off, tau = ax.lines
    assert cut_off.get_xdata()[0] == found.lower.boundary["dose"][0]
    assert tau.get_ydata()[0] == 0.25


@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize("target", ["above", "below"])
def test_the_drawn_edge_of_a_band_meets_tau_at_the_cut_off(side, target):
    found, _ = select(["dose"], "glm", side=side, target=target)
    ax = found.plot()
    ends = getattr(found, side).boundary.iloc[0]
    (cut_off,) = (end for end in ends if 0.1 < end < 0.9)
    assert min(abs(line.get_xdata()[0] - cut_off) for line in ax.lines) < 1e-3
    (band,) = (each for each in ax.collections if each.get_label() == "One-sided band")
    assert np.abs(band.get_paths()[0].vertices - [cut_off, 0]).max(axis=1).min() < 0.01


@pytest.mark.parametrize("method", ["iss", "glm"])
def test_shaded_areas_are_the_sets_in_every_slice(method):
    found, _ = select(["dose", "marker", "sex"], method, side="two-sided")
    axes = found.plot()
    assert [ax.get_title() for ax in axes] == ["sex = F", "sex = M"]
    counts = found.n_selected, found.n_upper - found.n_selected, found.n - found.n_upper
    assert legend(axes[0])[:3] == [
        f"{name} ({n})" for name, n in zip(("In", "Undecided", "Out"), counts, strict=True)
    ]
    assert sum(len(marked(ax, "In")) for ax in axes) == found.n_selected
    assert sum(len(marked(ax, "Out")) for ax in axes) == found.n - found.n_upper
    points = np.random.default_rng(3).uniform(0.01, 0.99, (500, 2))
    for ax, sex in zip(axes, "FM", strict=True):
        new = {"dose": points[:, 0], "marker": points[:, 1], "sex": [sex] * 500}
        if method == "iss":
            out, inside = (patch.get_path() for patch in ax.patches)
        else:
            out, inside = (c.get_paths()[0] for c in ax.collections if getattr(c, "filled", False))
        assert (inside.contains_points(points) == found.lower.contains(new)).all()
        assert (out.contains_points(points) != found.upper.contains(new)).all()


def test_further_covariates_get_slices_that_share_out_the_patients():
    found, _ = select(["dose", "marker", "age"])
    axes = found.plot()
    assert [ax.get_title()[:6] for ax in axes] == ["age = "] * 3
    assert sum(len(marked(ax, name)) for ax in axes for name in ONE_SIDE) == found.n
    _, own = plt.subplots()
    assert found.plot(x="age", y="dose", at={"marker": 0.9}, ax=own) is own
    assert (own.get_xlabel(), own.get_ylabel(), own.get_title()) == ("age", "dose", "marker = 0.9")
    assert len(select(["dose", "smoker"])[0].plot()) == 2


def test_large_data_and_many_levels_are_thinned_and_say_so():
    ax = select(["dose", "marker"], n=6000)[0].plot()
    assert sum(len(marked(ax, name)) for name in ONE_SIDE) == 4000
    assert "4,000 of 6,000" in ax.figure.get_suptitle()
    axes = select(["dose", "site"])[0].plot()
    assert len(axes) == 12
    assert "12 of 20 panels" in axes[0].figure.get_suptitle()


@pytest.mark.parametrize("method", ["iss", "glm"])
@pytest.mark.parametrize("columns", [["sex"], ["dose"], ["dose", "marker", "age"]])
def test_a_loaded_selection_shows_its_sets_without_patients(tmp_path, method, columns):
    select(columns, method, side="two-sided")[0].save(tmp_path / "saved.json")
    axes = np.ravel(sl.load(tmp_path / "saved.json").plot())
    assert not any(each.get_label() == "_In" for ax in axes for each in ax.collections)
    assert any(ax.patches or ax.collections for ax in axes)


def test_odd_names_one_row_and_an_empty_selection_draw():
    found = sl.iss({r"$\frac$": [1.0], "_b": [2.0]}, [1], 0.5)
    ax = found.plot()
    ax.figure.savefig(io.BytesIO())
    assert "No patient was selected" in ax.figure.get_suptitle()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"x": "weight"}, "'dose', 'marker', 'sex'"),
        ({"x": "dose", "y": "sex"}, "must be ordered"),
        ({"x": "dose", "at": {"dose": 1}}, "named twice"),
        ({"at": {"sex": "X"}}, "unknown level"),
        ({"ax": [None] * 3}, "2 panels"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(sl.InputError, match=cause):
        select(["dose", "marker", "sex"], n=50)[0].plot(**options)


def test_a_loaded_empty_selection_invents_no_scale(tmp_path):
    sl.iss(np.eye(2) * 50, [0, 0], 0.5).save(tmp_path / "empty.json")
    ax = sl.load(tmp_path / "empty.json").plot()
    assert len(ax.get_xticks()) == len(ax.get_yticks()) == 0
