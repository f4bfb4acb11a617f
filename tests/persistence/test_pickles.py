"""New pickles hold the versioned format, and the paths in released pickles resolve."""

import copy
import importlib
import lzma
import pickle
import pkgutil
import subprocess
import sys
import threading
import warnings
import zipfile
from io import BytesIO
from pathlib import Path

import cloudpickle
import joblib
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import kdehpd
from kdehpd import (
    CrossConformalRegressor,
    KDEHPDRegressor,
    OnlineConformalRegressor,
    _scores,
    metrics,
)
from kdehpd._persistence import _pickling, migrations
from kdehpd._persistence._records import Record, has_versioned_pickling
from kdehpd._persistence._registry import CLASS_PATHS, PUBLIC_TAGS, get_tag, import_class
from kdehpd._persistence.migrations._released_classes import RELEASED_CLASSES, TUPLE_FIELDS
from kdehpd.baselines import CHR, CQR, DCP, Box, HPDSplit, NormalInterval, SignedInterval
from kdehpd.baselines.peers import CrepesNormalised, MapieCQR, MapieSplit

RELEASED = Path(__file__).parents[1] / "library" / "released"
METHODS = {
    "default": KDEHPDRegressor(random_state=0),
    "hpd_split": HPDSplit(n_estimators=3, random_state=0),
    "chr": CHR(n_estimators=3, random_state=0),
    "dcp": DCP(random_state=0),
    "cqr": CQR(n_estimators=3, random_state=0),
    "signed": SignedInterval(random_state=0),
    "normal": NormalInterval(),
    "mapie_split": MapieSplit(random_state=0),
    "mapie_cqr": MapieCQR(random_state=0),
    "crepes": CrepesNormalised(random_state=0),
    "cross": CrossConformalRegressor(SignedInterval(), cv=3, random_state=0),
    "online": SignedInterval(random_state=0),
    "pipeline": SignedInterval(random_state=0),
}


@pytest.fixture(scope="module", params=METHODS)
def model(request, bimodal_data):
    X, y = bimodal_data
    fitted = clone(METHODS[request.param]).fit_conformalize(X[:80], y[:80])
    if request.param == "pipeline":
        return make_pipeline(StandardScaler().fit(X), fitted)
    return OnlineConformalRegressor(fitted) if request.param == "online" else fitted


def predict_sets(model):
    return (model[-1] if hasattr(model, "steps") else model).predict_set([[0.5], [2.0]])


def load_with_names(content):
    """Return the unpickled object, and the paths within kdehpd that the pickle names."""
    names = set()

    class Unpickler(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}.{name}")
            return super().find_class(module, name)

    value = Unpickler(BytesIO(content)).load()
    return value, {name for name in names if name.startswith("kdehpd")}


def load_as_another_version(content, monkeypatch):
    with warnings.catch_warnings(action="error"):
        pickle.loads(content)
    version = kdehpd.__version__
    monkeypatch.setattr(kdehpd, "__version__", "99.0")
    with pytest.warns(InconsistentVersionWarning, match=f"{version} when using version 99.0"):
        return pickle.loads(content)


def test_another_version_warns_and_still_loads(model, monkeypatch):
    loaded = load_as_another_version(pickle.dumps(model), monkeypatch)
    assert predict_sets(loaded) == predict_sets(model)


def test_shift_weights_of_another_version_warn_and_still_load(bimodal_data, monkeypatch):
    X, _ = bimodal_data
    weights = kdehpd.shift_weights(X[:20], X[20:40], random_state=0)
    assert (load_as_another_version(pickle.dumps(weights), monkeypatch)(X) == weights(X)).all()


@pytest.mark.parametrize("protocol", [0, pickle.HIGHEST_PROTOCOL])
def test_pickle_names_only_the_entry_point(model, protocol):
    loaded, names = load_with_names(pickle.dumps(model, protocol))
    assert names == {"kdehpd._restore"}
    assert predict_sets(loaded) == predict_sets(model)


def test_pickled_results_name_only_the_entry_point(small_model, bimodal_data):
    X, y = bimodal_data
    responses = np.column_stack([y, y**2])
    values = [
        small_model.predict_set(X),
        small_model.predict_distribution(X),
        Box(scale_estimator=None).fit_conformalize(X[:80], responses[:80]).predict_set(X),
        metrics.drift_test([0.1, 0.5], random_state=0),
        small_model.estimator_,
    ]
    loaded, names = load_with_names(pickle.dumps(values))
    assert names == {"kdehpd._restore"}
    assert loaded[0] == values[0]
    assert (loaded[1].cdf(1) == values[1].cdf(1)).all()
    assert (loaded[2].contains(responses) == values[2].contains(responses)).all()
    assert repr(loaded[3]) == repr(values[3])
    assert (loaded[4].predict(X) == values[4].predict(X)).all()


def test_joblib_memory_maps_the_arrays(model, path):
    joblib.dump(model, path)
    assert predict_sets(joblib.load(path, mmap_mode="r")) == predict_sets(model)


def test_copies_are_shallow_or_deep(small_model):
    shallow, deep = copy.copy(small_model), copy.deepcopy(small_model)
    assert vars(shallow).keys() == vars(deep).keys() == vars(small_model).keys()
    assert all(vars(shallow)[name] is value for name, value in vars(small_model).items())
    assert deep.estimator_ is not small_model.estimator_
    assert predict_sets(deep) == predict_sets(small_model)


def test_outer_pickler_keeps_identities_cycles_and_lambdas(small_model):
    model = copy.copy(small_model)
    model.related, model.callback = [model], lambda: 7
    online = OnlineConformalRegressor(model)
    model, online, related = pickle.loads(cloudpickle.dumps((model, online, model.related)))
    assert online.calibrated_method is model is related[0]
    assert model.related is related
    assert model.callback() == 7


class LockedRegressor(KDEHPDRegressor):
    """A user's subclass, whose ``__setstate__`` does not call its base's."""

    def __getstate__(self):
        return {name: value for name, value in super().__getstate__().items() if name != "lock"}

    def __setstate__(self, state):
        vars(self).update(state, lock=threading.Lock())


class PlainRegressor(KDEHPDRegressor):
    pass


def test_subclass_with_its_own_hooks_sees_its_fields(small_model):
    model = LockedRegressor()
    vars(model).update(vars(small_model), lock=threading.Lock())
    assert predict_sets(pickle.loads(cloudpickle.dumps(model))) == predict_sets(small_model)


def test_saved_subclass_names_no_private_path(bimodal_data, path):
    class LocalInterval(SignedInterval):
        pass

    kdehpd.save(LocalInterval().fit_conformalize(*bimodal_data), path)
    assert load_with_names(zipfile.ZipFile(path).read("foreign.pickle"))[1] == {"kdehpd._restore"}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("subclass", [PlainRegressor, LockedRegressor])
def test_released_state_of_a_subclass_is_migrated(subclass, path, monkeypatch):
    pickles = pickle.loads(lzma.decompress((RELEASED / "models-0.2.0.pickle.xz").read_bytes()))
    content, calls = pickles["default"]
    path.write_bytes(content)
    expected = kdehpd.load(path, trusted=True).predict_set(calls[-1][1]["X"])
    monkeypatch.setattr(importlib.import_module("kdehpd._regressor"), "KDEHPDRegressor", subclass)
    loaded = kdehpd.load(path, trusted=True)
    assert type(loaded) is subclass
    assert loaded.predict_set(calls[-1][1]["X"]) == expected


def test_later_step_migrates_todays_pickles_and_files(small_model, path, monkeypatch):
    def regroup_and_restore(records):
        [estimator] = (record for record in records if record.tag == "kde_hpd_regressor")
        estimator.fields["origin"], estimator.fields["scale"] = 1.0, 2.0
        estimator.fields["units"] = estimator.extract("units", origin="origin", unit="scale")
        assert all(type(record) is Record for record in records)

    content = pickle.dumps(small_model)
    kdehpd.save(small_model, path)
    monkeypatch.setattr(migrations, "_STEPS", [*migrations._STEPS, regroup_and_restore])
    for loaded in (pickle.loads(content), kdehpd.load(path)):
        assert (loaded.units.origin, loaded.units.unit) == (1.0, 2.0)
        assert not hasattr(loaded, "scale")


def test_pickle_of_a_newer_format_is_refused(small_model, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_pickling, "FORMAT", 99)
        content = pickle.dumps(small_model)
    with pytest.raises(ValueError, match=r"format 99.* Upgrade"):
        pickle.loads(content)


@pytest.mark.parametrize("tag", CLASS_PATHS)
def test_registered_class_has_its_path_and_the_hooks_that_it_needs(tag):
    cls = import_class(tag)
    assert get_tag(cls) == tag
    if tag in PUBLIC_TAGS or hasattr(cls, "__setstate__"):
        assert has_versioned_pickling(cls) or "__reduce__" in vars(cls)


@pytest.mark.parametrize(("class_path", "tag"), RELEASED_CLASSES.items())
def test_released_path_resolves(class_path, tag):
    """If this fails for a class that has changed, move or rename the class."""
    module, _, name = class_path.rpartition(".")
    cls = pickle.loads(f"c{module}\n{name}\n.".encode())
    if tag in PUBLIC_TAGS or has_versioned_pickling(cls) or tag == "column_type":
        assert cls is import_class(tag)
        return
    # Otherwise it must hold the old fields, and give them to its owner's migration.
    if tag in TUPLE_FIELDS:
        fields = {field: index for index, field in enumerate(TUPLE_FIELDS[tag])}
        instance = cls.__new__(cls, *fields.values())
    else:
        instance, fields = cls.__new__(cls), {"old_field": 1}
        vars(instance).update(fields)
    record = migrations.convert_released_object(instance, lambda value: value)
    assert (record.tag, record.fields) == (tag, fields)


def test_every_conformity_score_is_registered():
    modules = pkgutil.walk_packages(_scores.__path__, f"{_scores.__name__}.")
    members = [
        each for _, name, _ in modules for each in vars(importlib.import_module(name)).values()
    ]
    scores = {
        each for each in members if isinstance(each, type) and hasattr(each, "get_level_sets")
    }
    assert _scores.HeightScore in scores
    assert [score for score in scores if not get_tag(score)] == [_scores.ConformityScore]


def test_import_hook_serves_only_released_names():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("kdehpd._inputs._absent")
    assert not hasattr(importlib.import_module("kdehpd._inputs._encoding"), "Absent")


FRESH_PROCESS = """
import joblib, sys
import kdehpd
assert not {"sklearn", "numba"} & set(sys.modules)
print(type(joblib.load(sys.argv[1])).__name__)
"""


def test_fresh_process_opens_a_released_joblib_file():
    command = [sys.executable, "-c", FRESH_PROCESS, RELEASED / "models-0.3.0" / "groups.joblib"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stdout == "KDEHPDRegressor\n", result.stderr
