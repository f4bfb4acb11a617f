import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import train_test_split

from kdehpd.experiments import load_results
from kdehpd.experiments.config.request import read_request
from kdehpd.experiments.datasets import download
from kdehpd.experiments.datasets.pcs_uq import PublishedSplits, pcs_uq_study
from kdehpd.experiments.datasets.splits import RandomSplits
from kdehpd.experiments.datasets.study import StudyDescription, draw_replicate
from kdehpd.experiments.errors import DataUnavailable, UsageError
from kdehpd.experiments.runner.plan import plan_jobs

CONTENT = b"x,y\n" + b"".join(b"%d,%d\n" % (row, row * row % 7) for row in range(80))
SHA256 = hashlib.sha256(CONTENT).hexdigest()
RESPONSES = b"".join(b"%d\n" % row for row in range(80))


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv("KDEHPD_DATA_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setattr(download, "_FIRST_WAIT_SECONDS", 0)
    return tmp_path / "cache"


@pytest.fixture
def server(cache):
    stop_event = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            kind = self.path.split("/")[1]
            if kind == "silent":
                stop_event.wait()
                return
            self.send_response(404 if kind == "gone" else 200)
            content = RESPONSES if self.path.endswith("y.csv") else CONTENT
            self.send_header("Content-Length", len(content))
            self.end_headers()
            self.wfile.write({"cut": content[:20], "wrong": content[::-1]}.get(kind, content))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http_server:
        threading.Thread(target=http_server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{http_server.server_port}"
        stop_event.set()
        http_server.shutdown()


def test_download_is_cached_and_corrupt_cache_is_replaced(server, cache):
    assert download.fetch(f"{server}/good/t.csv", SHA256) == CONTENT
    assert download.fetch(f"{server}/gone/t.csv", SHA256) == CONTENT
    (cache / "t.csv").write_bytes(b"damaged")
    assert download.fetch(f"{server}/good/t.csv", SHA256) == (cache / "t.csv").read_bytes()


@pytest.mark.parametrize("kind", ["gone", "cut", "wrong", "silent"])
def test_failed_download_is_not_cached(server, cache, kind):
    with pytest.raises(DataUnavailable, match="KDEHPD_DATA_DIR") as error:
        download.fetch(f"{server}/{kind}/t.csv", SHA256, timeout=0.5)
    assert str(cache / "t.csv") in str(error.value)
    assert not list(cache.glob("*"))


def test_checksum_is_verified_in_the_data_directory(server, tmp_path, monkeypatch):
    monkeypatch.setenv("KDEHPD_DATA_DIR", str(tmp_path))
    (tmp_path / "t.csv").write_bytes(CONTENT + b"1,1\n")
    with pytest.raises(DataUnavailable, match="wrong SHA-256"):
        download.fetch(f"{server}/good/t.csv", SHA256)


def test_study_with_missing_data_is_skipped_with_a_message(kdehpd, write_file, server, cache):
    write_file(
        "study/table.yaml",
        f"""
        _target_: kdehpd.experiments.datasets.public.public_study
        files: [{{url: "{server}/gone/t.csv", sha256: {SHA256}}}]
        credit: made up
        target: y
        n_train: 30
        n_cal: 30
        n_test: 20
        """,
    )
    write_file("suite/both.yaml", "title: Both\nparts: {all: ['study=symmetric,table']}")
    arguments = "suite=both", "methods=[normal]", "replicates=2", "report=true"
    download.fetch(f"{server}/good/t.csv", SHA256)
    kdehpd(*arguments)
    lines, table = Path("out/summary.csv").read_text(), Path("out/tables/table.csv").read_text()
    (cache / "t.csv").unlink()

    result = kdehpd(*arguments)
    assert result.status == 0
    assert "Skipped for want of data: table" in result.err
    assert Path("out/summary.csv").read_text() == lines
    assert Path("out/tables/table.csv").read_text() == table
    kdehpd(*arguments, "seed=1", "report=false")
    assert set(pd.read_csv("out/summary.csv")["study"]) == {"symmetric"}
    for failure in (kdehpd(*arguments, "strict=true"), kdehpd("study=table")):
        assert failure.status == 2
        assert failure.err.removeprefix("kdehpd: ") in result.err


def make_random_splits(n_rows, *sizes):
    y = np.arange(float(n_rows))
    return RandomSplits(pd.DataFrame({"x": y}), y, {"odd": y % 2 == 1}, sizes, StudyDescription())


@pytest.mark.parametrize(
    ("n_rows", "sizes", "counts"),
    [
        (100, (None, None, None), (50, 25, 25)),
        (100, (80, None, None), (80, 10, 10)),
        (1030, (0.56, 0.24, None), (577, 247, 206)),
        (100, (10, 20, 30), (10, 20, 30)),
        (20_000, (None, None, None), (4000, 2000, 2000)),
        (20_000, (0.5, None, None), (10_000, 5000, 5000)),
    ],
)
def test_splits_are_disjoint_and_aligned(n_rows, sizes, counts):
    split = make_random_splits(n_rows, *sizes).draw(np.random.default_rng(0))
    subsets = split.train, split.cal, split.test
    assert tuple(len(subset.y) for subset in subsets) == counts
    assert len({value for subset in subsets for value in subset.y}) == sum(counts)
    assert (split.test.X["x"] == split.test.y).all()
    assert (split.test.groups["odd"] == split.test.y % 2).all()


@pytest.mark.parametrize("sizes", [(90, 10, 10), (100, None, None), (0.9, 0.2, None)])
def test_sizes_exceeding_the_table_are_rejected(sizes):
    with pytest.raises(UsageError, match="has 100 usable"):
        make_random_splits(100, *sizes)


def make_published_splits(n_rows, *sizes):
    y = np.arange(float(n_rows)) ** 2
    return PublishedSplits(pd.DataFrame({"row": range(n_rows)}), y, sizes, StudyDescription())


@pytest.mark.parametrize(("n_rows", "replicate"), [(1003, 0), (9000, 9)])
def test_published_splits_match_the_benchmark(n_rows, replicate):
    rows = np.arange(n_rows)
    development, test = train_test_split(rows, train_size=0.8, random_state=777 + replicate)
    split = draw_replicate(
        make_published_splits(n_rows, 0.75, None, None), replicate, np.random.default_rng()
    )
    assert [*split.train.X["row"], *split.cal.X["row"]] == [*development[:5000]]
    assert [*split.test.X["row"]] == [*test]
    for subset in (split.train, split.cal, split.test):
        np.testing.assert_allclose(subset.y * np.ptp(test**2), subset.X["row"] ** 2)


@pytest.mark.parametrize(
    ("sizes", "counts"),
    [
        ((None, None, None), (60, 20, 20)),
        ((None, 30, 0.5), (50, 30, 10)),
        ((10, 20, 5), (10, 20, 5)),
        ((70, 20, None), None),
        ((80, None, None), None),
        ((None, 79, None), None),
        ((10, 10, 21), None),
    ],
)
def test_sizes_must_fit_the_published_split(sizes, counts):
    if counts is None:
        with pytest.raises(UsageError, match=r"has 80 rows for .* and 20 for"):
            make_published_splits(100, *sizes)
    else:
        split = make_published_splits(100, *sizes).get_numbered_split(0)
        assert (len(split.train.y), len(split.cal.y), len(split.test.y)) == counts


def test_files_with_equal_names_have_separate_cache_entries(server, cache):
    checksums = {"X": SHA256, "y": hashlib.sha256(RESPONSES).hexdigest()}
    for kind, directory in [("good", "first"), ("good", "second"), ("gone", "first")]:
        study = pcs_uq_study(
            f"{server}/{kind}", directory, checksums, "y", "made up", 0.75, None, None
        )
        assert study.sizes == (48, 16, 16)
    with pytest.raises(DataUnavailable, match=r"(?s)third/X.csv could not .*third/y.csv"):
        pcs_uq_study(f"{server}/gone", "third", checksums, "y", "made up", 0.75, None, None)


def test_file_study_with_categories_missing_values_and_groups(kdehpd):
    rng = np.random.default_rng(0)
    town, area = rng.choice(["Au", "Öd"], 600), rng.uniform(50, 150, 600)
    price = area + 100 * (town == "Au") + rng.normal(size=600) * np.where(town == "Au", 20, 2)
    table = pd.DataFrame({"town": town, "area": area, "Größe (m)": price})
    table.loc[:4, "area"], table.loc[5:7, "Größe (m)"] = np.nan, np.nan
    table.to_csv("homes.csv", index=False)
    run = "study=file", "study.path=homes.csv", "study.target=Größe (m)", "study.group=town"
    run += "study.predictors=[town,area]", "methods=[kde_hpd_exact]", "replicates=100"
    assert kdehpd("-m", *run, "study.calibrate_by_group=false,true").status == 0
    means = load_results("out").groupby("study.calibrate_by_group").mean(numeric_only=True)
    assert means["size"].max() < 70  # without the town, sets would span both
    assert means.loc[False, "coverage:Au"] < 0.85
    np.testing.assert_allclose(means.loc[True, ["coverage:Au", "coverage:Öd"]], 0.9, atol=0.02)

    assert (
        "Merge small groups" in kdehpd(*run, "study.calibrate_by_group=true", "study.n_cal=12").err
    )

    table.loc[9, "area"] += 1
    table.to_csv("homes.csv", index=False)
    assert "2 trials to compute, 0 stored" in kdehpd(*run, "replicates=2").out


@pytest.mark.usefixtures("real_data", "working_directory")
@pytest.mark.parametrize("suite", ["paper", "compare", "trees"])
def test_every_method_of_a_suite_can_be_planned(suite):
    pytest.importorskip("mapie")
    configs = read_request([f"suite={suite}"], False).jobs
    assert len(plan_jobs(configs)[0]) == len(configs)
    # One model's settings must not leak into another's when the config files are merged.
    for config in configs:
        models = config.config["study"]["models"]
        assert "LinearRegression" in str(models["mean"])
        assert "Ranger" not in str(models["scale"])


@pytest.mark.usefixtures("real_data", "working_directory")
@pytest.mark.parametrize(
    ("study", "sizes", "columns"),
    [
        ("housing", (200, 100, 221), 2),
        ("nhanes_scaled", (2000, 2000, 1107), 2),
        ("concrete", (577, 247, 206), 8),
        ("bike", (6096, 2613, 2177), 12),
        ("bio", (25609, 10975, 9146), 9),
        ("airfoil", (902, 300, 301), 5),
        ("california", (3750, 1250, 4128), 8),
        ("concrete_pcs", (618, 206, 206), 8),
        ("energy", (460, 154, 154), 10),
        ("insurance", (802, 268, 268), 8),
        ("kin8nm", (3750, 1250, 1639), 8),
        ("parkinsons", (3525, 1175, 1175), 18),
        ("power", (3750, 1250, 1914), 4),
    ],
)
def test_public_dataset_sizes(study, sizes, columns):
    [job], _ = plan_jobs(read_request([f"study={study}", "methods=[normal]"], False).jobs)
    assert job.setting.study.sizes == sizes
    assert job.setting.study.draw(np.random.default_rng(0)).test.X.shape[1] == columns
