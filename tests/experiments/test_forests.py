"""The key that chooses a study's forests, and the check that the two agree."""

import pandas as pd
import pytest

from kdehpd.experiments.config.request import read_request
from kdehpd.experiments.runner.instantiation import instantiate_config


def method_of(name, *overrides):
    config = read_request([f"methods=[{name}]", *overrides], False).jobs[0].config["method"][name]
    return instantiate_config({key: value for key, value in config.items() if key != "meta"}, name)


@pytest.mark.parametrize("name", ["cqr", "chr", "hpd_split", "cqr_tuned"])
def test_only_the_papers_studies_take_the_compiled_forest(name, write_file):
    write_file("study/own.yaml", "mean: x\nerror: {distribution: norm}")
    assert method_of(name, "study=housing").forest == "compiled"
    assert method_of(name, "study=skewed", "study.models.forest=library").forest == "library"
    assert method_of(name, "study=bio").forest == "library"
    assert method_of(name, "study=file", "study.path=a", "study.target=b").forest == "library"
    assert method_of(name, "study=own").forest == "library"


@pytest.mark.parametrize(
    ("study", "override", "expected"),
    [
        ("bowtie", "seed=0", "CompiledQuantileForest"),
        ("bowtie", "study.models.scale.default_quantiles=0.8", "CompiledQuantileForest"),
        ("bowtie", "study.models.forest=library", "RandomForestQuantileRegressor"),
        ("bowtie", "study.models.scale.default_quantiles=mean", "RandomForestQuantileRegressor"),
        ("housing", "seed=0", "CompiledMeanForest"),
        ("housing", "study.models.forest=library", "RandomForestRegressor"),
        ("housing", "+study.models.scale.max_depth=3", "RandomForestRegressor"),
        (
            "housing",
            "study.models.scale._target_=sklearn.ensemble.ExtraTreesRegressor",
            "ExtraTreesRegressor",
        ),
    ],
)
def test_the_scale_model_follows_the_key_and_keeps_its_overrides(study, override, expected):
    trees = "+study.models.scale.n_estimators=7"
    scale = method_of("kde_hpd", f"study={study}", trees, override).scale_estimator
    assert (type(scale).__name__, scale.n_estimators) == (expected, 7)


@pytest.mark.parametrize(
    ("split", "replicates", "verdict"),
    [(6, 14, "agrees"), (200, 8, "differs"), (200, 2, "not judged")],
)
def test_the_check_notices_a_compiled_forest_with_other_leaves(
    kdehpd, write_file, split, replicates, verdict
):
    write_file(
        "suite/mine.yaml",
        f"""
        sections: [sensitivity]
        parts:
          forests:
            - study=symmetric,skewed
            - methods=[cqr]
            - study.models.forest=library,compiled
            - +study.models.splits.library=6
            - +study.models.splits.compiled={split}
            - method.cqr.min_samples_split=${{study.models.splits.${{study.models.forest}}}}
            - method.cqr.n_estimators=8
            - replicates={replicates}
        """,
    )
    finished = kdehpd("suite=mine", "report=true")
    lines = pd.read_csv("out/tables/forests.csv").set_index("study")
    assert lines.loc[["symmetric", "all studies"], "verdict"].tolist() == [verdict] * 2
    sizes = pd.read_csv("out/summary.csv").query("metric == 'size' and study == 'skewed'")
    library, compiled = sizes["value"]
    assert lines.loc["skewed", "value"] == pytest.approx(compiled / library)
    assert ("differs" in finished.out) == (verdict == "differs")
