import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from kdehpd import plot
from kdehpd.baselines import Box
from kdehpd.plot import RegionPicture


@pytest.fixture(autouse=True)
def _no_window():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def is_shaded(ax, point):
    return ax.collections[1].get_paths()[0].contains_point(point)


def test_the_shade_is_the_region_and_the_truth_is_marked(calibrated):
    regions = calibrated("clusters").predict_set([[0, 0], [1, 0]])
    ax = plot.joint_region(regions, 1, (1, 0), [[9, 9], [3, 2]])
    assert [is_shaded(ax, point) for point in [(2, 3), (-2, -1), (0, 1), (3.5, 2)]] == [1, 1, 0, 0]
    assert (ax.get_xlabel(), ax.lines[-1].get_label()) == ("Response 1", "Truth, covered")
    assert ax.lines[-1].get_xydata().tolist() == [[2, 3]]
    ax = plot.joint_region(regions, 0, y=[40, 0])
    assert ax.lines[-1].get_label() == "Truth, missed"
    assert ax.get_xlim()[1] > 40


def test_flat_and_thin_parts_show(calibrated):
    [stroke] = RegionPicture.of(calibrated("zeros").predict_set([[0, 0]]), 0, (0, 1), None).strokes
    assert stroke[0] == stroke[2] == 0
    assert stroke[1] < -0.8 < 0.8 < stroke[3]
    thin = RegionPicture.of(calibrated("near copy").predict_set([[0, 0]]), 0, (0, 1), None)
    across, up = np.transpose(thin.dots)
    np.testing.assert_allclose(up, 2 * across, atol=1e-4)


def test_three_responses_are_sliced_under_their_own_names(quick, rows):
    X, Y = rows("three", 200)
    Y = pd.DataFrame(Y, columns=["a", "$ in $^", "c"])
    regions = Box(quick().estimator, None).fit_conformalize(X, Y).predict_set([[0, 0]])
    ax = plot.joint_region(regions, 0, ("c", "$ in $^"))
    ax.figure.canvas.draw()
    assert (ax.get_xlabel(), ax.get_title()) == ("c", "Slice with the others at a central point")
    assert plot.joint_region(regions, 0, y=[0, 0, 99]).get_title().endswith("the truth: empty")
    with pytest.raises(ValueError, match="names the response 'd'"):
        plot.joint_region(regions, 0, ("a", "d"))
    with pytest.raises(ValueError, match="two different responses"):
        plot.joint_region(regions, 0, ("a", 0))
    with pytest.raises(ValueError, match="a position among 1 regions"):
        plot.joint_region(regions, 1)


def test_the_whole_space_is_named(calibrated):
    with pytest.warns(UserWarning, match="whole space"):
        regions = calibrated("normal").predict_set([[0, 0]], 0.9999)
    assert plot.joint_region(regions, 0).get_title() == "The region is the whole space"
