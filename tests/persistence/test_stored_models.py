"""Models and sets that a release stored give the answers that they gave.

Never regenerate the files in released/: they stand for users' stored models.
"""

import json
import lzma
import pickle
import runpy
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import kdehpd
from kdehpd import KDEHPDRegressor, PredictionSets, plot
from kdehpd._persistence._registry import FILE_TAGS
from kdehpd._persistence.migrations import RELEASED_CLASSES

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
    pytest.mark.filterwarnings("ignore:.*whole line"),
]

RELEASED = Path(__file__).parents[1] / "library" / "released"
WRITER = runpy.run_path(str(RELEASED / "write_models_0_3_0.py"))
PICKLES_0_2_0 = pickle.loads(lzma.decompress((RELEASED / "models-0.2.0.pickle.xz").read_bytes()))


def read_answers(directory):
    return json.loads((RELEASED / directory / "answers.json").read_text(encoding="utf-8"))


FORMAT_1, MODELS_0_3_0 = read_answers("format-1"), read_answers("models-0.3.0")
QUERIES_0_3_0 = {
    file_name: query
    for name, query in MODELS_0_3_0.items()
    for file_name in query["files"]
    if not name.startswith("script")
}


def assert_same_answers(actual, expected):
    assert actual.keys() == expected.keys()
    for name in expected:
        tolerance = 0.2 if name == "volumes" else 1e-6  # volumes are Monte Carlo estimates
        assert_allclose(actual[name], expected[name], rtol=tolerance, atol=1e-8, err_msg=name)


def load_0_3_0(file_name):
    return kdehpd.load(RELEASED / "models-0.3.0" / file_name, trusted=True)


def load_0_2_0(name, directory):
    (path := directory / "model.pickle").write_bytes(PICKLES_0_2_0[name][0])
    return kdehpd.load(path, trusted=True)


def test_sets_pickled_by_0_1_0_open_whole():
    sets = pickle.loads((RELEASED / "sets-0.1.0.pickle").read_bytes())
    lower, upper = [[0, 4], [1, np.nan], [-np.inf, np.nan]], [[1, 6], [0, np.nan], [np.inf, np.nan]]
    assert sets == PredictionSets.from_bounds(lower=lower, upper=upper)
    assert [each.tolist() for each in sets] == [[[0, 1], [4, 6]], [], [[-np.inf, np.inf]]]
    assert sets.size.tolist() == [3, 0, np.inf]
    assert sets.n_intervals.tolist() == [2, 0, 1]
    assert sets.contains(5).tolist() == [True, False, True]
    assert sets[[0]].hull().tolist() == [[0, 6]]
    assert list(sets[:1].to_frame()) == ["row", "interval", "lower", "upper"]


@pytest.mark.parametrize("stored_again", [None, "pickle", "save"])
@pytest.mark.parametrize("name", PICKLES_0_2_0)
def test_model_pickled_by_0_2_0_gives_its_answers(name, stored_again, tmp_path):
    model = load_0_2_0(name, tmp_path)
    if stored_again == "pickle":
        model = pickle.loads(pickle.dumps(model))
    elif stored_again == "save":
        kdehpd.save(model, tmp_path / "model.kdehpd")
        model = kdehpd.load(tmp_path / "model.kdehpd", trusted=True)
    for method, arguments, expected in PICKLES_0_2_0[name][1]:
        actual = getattr(model, method)(**arguments)
        if isinstance(expected, PredictionSets):
            assert_array_equal(actual.n_intervals, expected.n_intervals)
            assert_allclose(actual.to_frame(), expected.to_frame(), rtol=1e-7, atol=1e-9)
        elif expected is not None:
            assert_allclose(actual, expected, rtol=1e-7, atol=1e-9)


def test_model_pickled_by_0_2_0_can_be_plotted_calibrated_and_refitted(tmp_path):
    model, rows = load_0_2_0("default", tmp_path), PICKLES_0_2_0["default"][1][-1][1]
    assert (model.choice_["shape"], model.choice_["atoms"]) == ("local", (0,))
    assert_allclose(model.estimator_.predict(rows["X"]), model.predict(rows["X"]))
    assert plot.density(model, row=rows["X"][:1], ax=Figure().subplots()).lines
    assert model.conformalize(**rows).predict_set(rows["X"]).contains(rows["y"]).sum() >= 55
    X, y = WRITER["ROWS"][["x"]], WRITER["ROWS"]["spending"]
    expected = KDEHPDRegressor(random_state=0).fit_conformalize(X, y).predict_set(X)
    assert model.fit_conformalize(X, y).predict_set(X) == expected


@pytest.mark.parametrize("name", FORMAT_1)
def test_file_of_format_1_gives_its_answers(name, monkeypatch):
    monkeypatch.setattr(kdehpd, "__version__", "99.0")
    with warnings.catch_warnings(action="error"):
        model = kdehpd.load(RELEASED / "format-1" / f"{name}.kdehpd")
    actual = WRITER["compute_answers"](model, {"kind": "model", **FORMAT_1[name]})
    assert_same_answers(actual, FORMAT_1[name]["answers"])


@pytest.mark.parametrize("name", ["JointHPDRegressor", "Ellipsoid", "Box"])
def test_joint_file_of_format_1_gives_its_answers(name):
    model = kdehpd.load(RELEASED / "format-1/joint" / f"{name}.kdehpd")
    actual = WRITER["JOINT_WRITER"]["answers"](model, WRITER["JOINT_WRITER"]["read_rows"]())
    assert_same_answers(actual, read_answers("format-1/joint")[name])


@pytest.mark.parametrize("file_name", ["model.kdehpd", "model.pickle.xz"])
def test_model_with_a_network_gives_its_sets(file_name):
    answers = read_answers("format-1/network")
    model = kdehpd.load(RELEASED / "format-1/network" / file_name, trusted="pickle" in file_name)
    assert_allclose(model.predict_set(answers["X"]).to_frame(), answers["sets"], atol=1e-7)


@pytest.mark.parametrize("file_name", QUERIES_0_3_0)
def test_object_stored_by_0_3_0_gives_its_answers(file_name):
    model, query = load_0_3_0(file_name), QUERIES_0_3_0[file_name]
    assert type(model).__name__ in repr(model)
    for each in (pickle.loads(pickle.dumps(model)), model):
        assert_same_answers(WRITER["compute_answers"](each, query), query["answers"])


# These hold scikit-learn 1.9's trees or scipy 1.17's splines, which only `load` migrates.
NEED_MIGRATION = ("HPDSplit-library", "learners", "own-splines", "shift-SplineTransformer")


@pytest.mark.parametrize(
    "file_name",
    [name for name in QUERIES_0_3_0 if ".pickle" in name and not name.startswith(NEED_MIGRATION)],
)
def test_pickle_of_0_3_0_also_opens_with_pickle(file_name):
    model = pickle.loads(lzma.decompress((RELEASED / "models-0.3.0" / file_name).read_bytes()))
    query = QUERIES_0_3_0[file_name]
    assert_same_answers(WRITER["compute_answers"](model, query), query["answers"])


@pytest.mark.parametrize("name", ["learners", "own-splines"])
def test_migrated_model_can_be_refitted(name):
    model, query = load_0_3_0(f"{name}.kdehpd"), MODELS_0_3_0[name]
    X, y = WRITER["ROWS"][query["columns"]], WRITER["ROWS"][query["response"]]
    assert clone(model).fit_conformalize(X, y).predict_set(X).contains(y).mean() > 0.8


@pytest.mark.parametrize("name", ["script-class", "script-transformer"])
def test_class_saved_as_bytecode_of_another_python_runs_from_its_definition(name, monkeypatch):
    with pytest.raises(ValueError, match=r"another version of Python for __main__\.Script"):
        load_0_3_0(f"{name}.kdehpd")
    for defined in ("ScriptModel", "ScriptTransformer", "square"):
        monkeypatch.setattr(sys.modules["__main__"], defined, WRITER[defined], raising=False)
    actual = WRITER["compute_answers"](load_0_3_0(f"{name}.kdehpd"), MODELS_0_3_0[name])
    assert_same_answers(actual, MODELS_0_3_0[name]["answers"])


def test_lambda_saved_as_bytecode_of_another_python_is_never_run():
    with pytest.raises(ValueError, match=r"another version of Python.*<lambda>"):
        load_0_3_0("script-lambda.kdehpd")


# The classes that files of format 1 could name.
FORMAT_1_NAMES = [
    path.rpartition(".")[2] for path, tag in RELEASED_CLASSES.items() if tag in FILE_TAGS
]


def test_released_files_hold_every_class_of_format_1():
    trees = b"".join(zipfile.ZipFile(f).read("model.json") for f in RELEASED.rglob("*.kdehpd"))
    assert {name for name in FORMAT_1_NAMES if f'"object","{name}"'.encode() not in trees} == set()


def test_released_pickles_hold_every_class_of_format_1():
    content = b"".join(lzma.decompress(f.read_bytes()) for f in RELEASED.rglob("*.pickle.xz"))
    content = content.replace(b"\x15_restore_spline_basis", b"\x0bSplineBasis")  # its reducer
    # A pickled name follows its length.
    assert {
        name for name in FORMAT_1_NAMES if bytes([len(name), *name.encode()]) not in content
    } == set()
