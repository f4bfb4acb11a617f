"""``save`` and ``load``."""

import datetime as dt
import inspect
import json
import os
import pickle
import re
import runpy
import subprocess
import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.model_selection import GroupKFold, KFold, RepeatedKFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import kdehpd
from kdehpd import CrossConformalRegressor, HPDRegressor, KDEHPDRegressor, OnlineConformalRegressor
from kdehpd._persistence._registry import FILE_TAGS, import_class
from kdehpd._persistence._tree import decode_model, encode_model
from kdehpd.baselines import CQR, SignedInterval

RELEASED = Path(__file__).parents[1] / "library" / "released"
WRITER = runpy.run_path(str(RELEASED / "write_files_format_1.py"))
RECORDED = json.loads((WRITER["FOLDER"] / "answers.json").read_text(encoding="utf-8"))


@pytest.fixture
def no_pickle(monkeypatch):
    monkeypatch.delattr(pickle, "loads")
    monkeypatch.delattr(pickle, "load")
    monkeypatch.delattr("kdehpd._persistence._file.unpickle")


def rewrite_member(path, name, transform):
    with zipfile.ZipFile(path) as archive:
        members = {each: archive.read(each) for each in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for each, content in members.items():
            archive.writestr(each, transform(content) if each == name else content)


def test_no_class_of_an_untrusted_file_unpickles_anything():
    for tag in FILE_TAGS:
        source = inspect.getsource(sys.modules[import_class(tag).__module__])
        assert not re.search(r"pickle\.load|unpickle\(", source)


FRESH_PROCESS = """
import pickle, sys, kdehpd
X = pickle.load(sys.stdin.buffer)
sets = [kdehpd.load(path, trusted="own" in path).predict_set(X) for path in sys.argv[1:]]
pickle.dump(sets, sys.stdout.buffer)
"""


def test_a_fresh_process_gives_the_same_sets(bimodal_data, tmp_path):
    X, y = bimodal_data
    default = KDEHPDRegressor(random_state=0).fit_conformalize(X[:300], y[:300])
    doubled = make_pipeline(FunctionTransformer(lambda rows: 2 * rows), LinearRegression())
    models = {
        "split": default,
        "cross": CrossConformalRegressor(KDEHPDRegressor(), 2).fit(X[:80], y[:80]),
        "online": OnlineConformalRegressor(default).update(X[300:], y[300:] + 2),
        "own mean": KDEHPDRegressor(doubled).fit_conformalize(X[:200], y[:200]),
        "own distribution": HPDRegressor(BayesianRidge()).fit_conformalize(X[:200], y[:200]),
        "own forest": CQR(n_estimators=3).fit_conformalize(X[:200], y[:200]),
    }
    for name, model in models.items():
        kdehpd.save(model, tmp_path / name)
    command = [sys.executable, "-c", FRESH_PROCESS, *models]
    result = subprocess.run(command, input=pickle.dumps(X[-30:]), capture_output=True, cwd=tmp_path)
    assert result.returncode == 0, result.stderr.decode()
    assert pickle.loads(result.stdout) == [model.predict_set(X[-30:]) for model in models.values()]


def test_online_model_keeps_its_state_around_a_pickled_subclass(bimodal_data, path):
    class UserInterval(SignedInterval):
        pass

    X, y = bimodal_data
    online = OnlineConformalRegressor(UserInterval().fit_conformalize(X[:200], y[:200])).update(
        X, 3 * y
    )
    kdehpd.save(online, path)
    assert kdehpd.load(path, trusted=True).predict_set(X) == online.predict_set(X)


def make_table_of_all_dtypes(rng):
    indices, days = rng.integers(3, size=150), pd.date_range("2024-01-01", periods=3)
    columns = {
        "text": ["a", None, "\N{SNOWMAN}"],
        "bytes": [b"a", b"b", b"\xff"],
        "mixed": ["a", 1, 2.5],
        "flag": [True, False, True],
        "price": [Decimal("0.1"), Decimal("0.2"), None],
        "single": np.float32([0.1, 0.2, np.nan]),
        "date": [day.date() for day in days],
        "time": [dt.time(1), dt.time(2), dt.time(3)],
        "moment": days,
        "utc": days.tz_localize("UTC"),
        "zoned": days.tz_localize("Europe/Paris"),
        "span": days - days[0],
        "month": pd.period_range("2024-01", periods=3, freq="M"),
        ("two", "levels"): pd.array([1, None, 3], dtype="Int64"),
    }
    X = pd.DataFrame({name: pd.Series(each)[indices].array for name, each in columns.items()})
    for name in ["text", "flag", "price", "date", "zoned", "span", "month"]:
        X[f"{name} as category"] = X[name].astype("category")
    return X.assign(band=pd.cut(indices, 3)), indices + rng.normal(size=150)


@pytest.mark.parametrize("table", ["columns", "polars", "wide", "atoms"])
def test_default_model_is_saved_without_pickle(table, path, no_pickle):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 200 if table == "wide" else 2))
    y = X[:, 0] + 0.1 * rng.normal(size=150)
    if table == "columns":
        X, y = make_table_of_all_dtypes(rng)
    elif table == "polars":
        X = pl.DataFrame({"x": X[:, 0], "kind": pl.Series(["a", "b"] * 75, dtype=pl.Categorical)})
    elif table == "atoms":
        y = y.clip(-0.5, 1)
    model = KDEHPDRegressor(random_state=rng).fit_conformalize(X, y)
    kdehpd.save(model, path)
    loaded = kdehpd.load(path)
    assert loaded.predict_set(X) == model.predict_set(X)
    assert loaded.choice_ == model.choice_
    expected = model.fit_conformalize(X, y).predict_set(X)
    assert loaded.fit_conformalize(X, y).predict_set(X) == expected


@pytest.mark.parametrize(
    "value",
    [
        KFold(3, shuffle=True, random_state=1),
        RepeatedKFold(n_splits=3, n_repeats=2),
        GroupKFold(2),
        TimeSeriesSplit(3, gap=1),
        {(1, "a"): [np.nan, -np.inf, 2**80, np.int8(3), np.str_("b"), {1.5}], None: range(3)},
        np.asfortranarray(np.arange(6, dtype=">i2").reshape(2, 3)),
        dt.datetime(2024, 1, 2, 3, tzinfo=dt.timezone(dt.timedelta(hours=2))),
    ],
    ids=lambda value: type(value).__name__,
)
def test_value_survives_a_round_trip(value):
    encoded = encode_model(value)
    assert not encoded.foreign
    decoded = decode_model(encoded._replace(tree=json.loads(json.dumps(encoded.tree))))
    assert repr(decoded) == repr(value)


def test_random_state_keeps_its_position():
    state = np.random.RandomState(3)
    state.normal()
    assert decode_model(encode_model(state)).normal() == state.normal()


class LoadCounter(LinearRegression):
    n_loaded = 0

    def __setstate__(self, state):
        LoadCounter.n_loaded += 1
        super().__setstate__(state)


def test_a_users_model_is_refused_by_name_before_any_of_it_runs(bimodal_data, path, no_pickle):
    kdehpd.save(KDEHPDRegressor(LoadCounter(), None).fit_conformalize(*bimodal_data), path)
    before = LoadCounter.n_loaded
    with pytest.raises(ValueError, match=r"model\.kdehpd holds .*LoadCounter.*trusted=True"):
        kdehpd.load(path)
    with pytest.raises(TypeError, match="True or False"):
        kdehpd.load(path, trusted="no")
    rewrite_member(
        path, "kdehpd.json", lambda text: json.dumps({**json.loads(text), "foreign": []})
    )
    with pytest.raises(ValueError, match="damaged"):
        kdehpd.load(path)
    assert LoadCounter.n_loaded == before


def test_a_newer_format_is_refused(small_model, path):
    kdehpd.save(small_model, path)
    rewrite_member(path, "kdehpd.json", lambda _: json.dumps({"format": 99, "version": "7.0"}))
    with pytest.raises(ValueError, match=r"format 99, from kdehpd 7\.0.* Upgrade"):
        kdehpd.load(path)


def test_corrupt_byte_or_truncation_is_refused_or_harmless(small_model, path):
    kdehpd.save(small_model, path)
    content, expected = path.read_bytes(), encode_model(kdehpd.load(path))
    offsets = [*range(200), *range(200, len(content), 97), *range(len(content) - 250, len(content))]
    messages = []
    for offset in offsets:
        path.write_bytes(content[:offset])
        with pytest.raises(ValueError, match=r"model\.kdehpd is damaged"):
            kdehpd.load(path)
        path.write_bytes(content[:offset] + bytes([content[offset] ^ 0x55]) + content[offset + 1 :])
        try:
            assert encode_model(kdehpd.load(path)) == expected
        except ValueError as error:
            messages.append(str(error))
    assert len(messages) > len(offsets) / 2
    assert all("model.kdehpd is damaged" in message for message in messages)


def test_other_files_are_not_reported_as_damaged(small_model, path):
    for content, hint in [(pickle.dumps(small_model), "If it is a pickle"), (b"a,b\n1,2\n", "")]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=f"is not a model that kdehpd.save wrote. ?{hint}"):
            kdehpd.load(path)
    pd.DataFrame({"a": [1]}).to_excel(workbook := path.with_suffix(".xlsx"))
    with pytest.raises(ValueError, match="is not a model"):
        kdehpd.load(workbook)
    with pytest.raises(FileNotFoundError, match="absent"):
        kdehpd.load(path.with_name("absent"))


@pytest.mark.parametrize("compress", [0, "zlib", "gzip", "bz2", "lzma", "xz"])
def test_a_joblib_file_opens_only_if_trusted(small_model, path, compress):
    joblib.dump(small_model, path, compress=compress)
    with pytest.raises(ValueError, match="If it is a pickle, pass trusted=True"):
        kdehpd.load(path)
    assert kdehpd.load(path, trusted=True).predict_set([[1]]) == small_model.predict_set([[1]])
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match="cannot be unpickled"):
        kdehpd.load(path, trusted=True)


def test_a_text_file_is_never_unpickled(path):
    path.write_text("x,y\n1,2\n")
    with pytest.raises(ValueError, match="nor a pickle"):
        kdehpd.load(path, trusted=True)


def test_bytecode_runs_only_under_the_python_that_the_file_records(bimodal_data, path):
    doubled = make_pipeline(FunctionTransformer(lambda rows: 2 * rows), LinearRegression())
    model = KDEHPDRegressor(doubled, None).fit_conformalize(*bimodal_data)
    kdehpd.save(model, path)
    assert kdehpd.load(path, trusted=True).predict_set([[1]]) == model.predict_set([[1]])
    rewrite_member(
        path, "kdehpd.json", lambda text: json.dumps(json.loads(text) | {"python": "3.99"})
    )
    with pytest.raises(ValueError, match="another version of Python"):
        kdehpd.load(path, trusted=True)
    # Release 0.3.0 recorded no version, and ran on Python 3.11 to 3.14.
    rewrite_member(
        path, "kdehpd.json", lambda text: json.dumps(json.loads(text) | {"python": None})
    )
    if sys.version_info[:2] == (3, 14):
        assert kdehpd.load(path, trusted=True).predict_set([[1]]) == model.predict_set([[1]])


def test_a_save_that_fails_leaves_the_old_file_and_nothing_else(
    small_model, bimodal_data, path, monkeypatch
):
    kdehpd.save(small_model, path)
    old, locked = path.read_bytes(), SignedInterval().fit(*bimodal_data)
    locked.lock = threading.Lock()
    with pytest.raises(TypeError, match="Nothing was saved"):
        kdehpd.save(locked, path)
    with pytest.raises(NotFittedError, match="nothing to save"):
        kdehpd.save(KDEHPDRegressor(), path)
    with pytest.raises(TypeError, match=r"save\(model, path\)"):
        kdehpd.save(path, small_model)
    with pytest.raises(FileNotFoundError, match="there is no directory"):
        kdehpd.save(small_model, path.parent / "absent" / "model")

    def raise_disk_full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", raise_disk_full)
    with pytest.raises(OSError, match="is as it was"):
        kdehpd.save(SignedInterval().fit(*bimodal_data), path)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == old


def test_next_save_deletes_the_partial_file_of_a_killed_one(small_model, path, monkeypatch):
    with monkeypatch.context() as patch:  # a killed process neither renames nor deletes its file
        patch.setattr(Path, "replace", lambda *_: None)
        patch.setattr(Path, "unlink", lambda *_, **__: None)
        kdehpd.save(small_model, path.with_name("other"))
        [other_partial_file] = path.parent.iterdir()
        kdehpd.save(small_model, path)
    assert len(list(path.parent.iterdir())) == 2
    kdehpd.save(small_model, path)
    assert set(path.parent.iterdir()) == {path, other_partial_file}


def test_concurrent_saves_to_one_path_all_succeed(small_model, path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: kdehpd.save(small_model, path), range(16)))
    assert list(path.parent.iterdir()) == [path]
    assert kdehpd.load(path).choice_ == small_model.choice_


@pytest.mark.skipif(os.name == "nt", reason="Windows has other permissions.")
def test_saving_again_keeps_a_link_and_the_permissions(small_model, path):
    path.touch(0o600)
    (link := path.with_name("latest")).symlink_to(path)
    kdehpd.save(small_model, link)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o600
    assert kdehpd.load(path).choice_ == small_model.choice_


def test_loaded_model_gives_the_same_sets_in_several_threads():
    rows, query = WRITER["read_rows"](), RECORDED["conditions"]
    model = kdehpd.load(WRITER["FOLDER"] / "conditions.kdehpd")

    def predict_batch(start):
        batch = rows[start : start + 5]
        return model.predict_set(batch[query["columns"]], 0.5, conditions=batch[["kind", "z"]])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(predict_batch, range(24))) == list(map(predict_batch, range(24)))
