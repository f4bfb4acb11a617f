"""Overrides that Hydra alone would reject, and suggestions that must work when followed."""

import pytest
import yaml

T3 = {"distribution": "t", "df": 3}


@pytest.mark.parametrize(
    ("config", "override", "expected"),
    [
        ("error: {distribution: norm}", "study.error={distribution:t,df:3}", T3),
        ("error: {distribution: gamma, a: 2, scale: 9}", "study.error={distribution:t,df:3}", T3),
        ("error: {mixture: [{distribution: norm}]}", "+study.error={distribution:t,df:3}", T3),
        ("mean: x", "study.error={distribution:t,df:3}", T3),
        (
            "error: {distribution: t, df: 9}",
            "study.error={distribution:norm}",
            {"distribution": "norm"},
        ),
        ("error: {distribution: t, df: 9}", "study.error={df:3}", T3),
        ("error: {distribution: t, df: 9, scale: 2}", "study.error={distribution:t,df:3}", T3),
        ("error: {distribution: t, df: 9, scale: 2}", "study.error={df:3}", T3 | {"scale": 2}),
    ],
)
def test_distribution_mapping_replaces_the_scenarios_distribution(
    kdehpd, write_file, config, override, expected
):
    write_file("study/own.yaml", config)
    result = kdehpd("study=own", override, "--cfg")
    assert yaml.safe_load(result.out)["study"]["error"] == expected


def test_mapping_with_a_target_keeps_no_old_key(kdehpd):
    ridge = {"_target_": "sklearn.linear_model.Ridge"}
    overrides = [
        f"{key}={{_target_:{ridge['_target_']}}}"
        for key in ("study.models.quantile_features", "method.signed.estimator", "+study.sample")
    ]
    config = yaml.safe_load(kdehpd("study=function", "methods=[signed]", *overrides, "--cfg").out)
    assert config["method"]["signed"]["estimator"] == ridge
    assert config["study"]["models"]["mean"] != ridge
    assert config["study"]["sample"] == ridge | {"_partial_": True}
    config = yaml.safe_load(kdehpd("study=bimodal", overrides[0], "--cfg").out)
    assert config["study"]["models"]["quantile_features"] == ridge


def test_mapping_for_a_misspelt_key_is_rejected(kdehpd):
    result = kdehpd("study=symmetric", "method.kde_hdp={_target_:kdehpd.KDEHPDRegressor}", "--cfg")
    assert (result.status, "There is no key 'method.kde_hdp'" in result.err) == (2, True)


def test_distributions_sweep_and_a_model_replaces_another(kdehpd):
    distributions = "study.error={distribution:t,df:3},{distribution:laplace}"
    model = "study.models.mean={_target_:sklearn.linear_model.Ridge,alpha:2}"
    result = kdehpd("-m", "study=bimodal", distributions, model, "methods=[signed]", "replicates=2")
    assert result.status == 0
    assert "t(df 3)" in result.out


@pytest.mark.parametrize(
    ("study", "key", "can_be_added"),
    [
        ("study=file study.path=a.csv study.target=y", "study.exclude=a", False),
        ("study=symmetric", "study.exclude=a", False),
        ("study=tilted", "study.exclude=a", False),
        ("study=symmetric", "method.signed.depth=3", False),
        ("study=symmetric", "study.x_range=[0,1]", True),
        ("study=tilted", "study.n_predictors=1", True),
        ("study=symmetric", "study.models.mean.positive=true", True),
    ],
)
def test_adding_a_key_is_suggested_only_where_it_works(kdehpd, study, key, can_be_added):
    arguments = *study.split(), "methods=[signed]", "replicates=2"
    assert ("To add it" in kdehpd(*arguments, key).err) == can_be_added
    result = kdehpd(*arguments, f"+{key}")
    assert (result.status == 0) == can_be_added
    assert "TypeError" not in result.err


@pytest.mark.usefixtures("real_data")
def test_fast_nhanes_scale_model_equals_its_configurable_pipeline(kdehpd, load_trials):
    arguments = "study=nhanes_scaled", "methods=[kde_hpd]", "replicates=2"
    kdehpd(*arguments)
    kdehpd(*arguments, "study.models.scale._target_=sklearn.pipeline.make_pipeline", "out=plain")
    kdehpd(
        *arguments, "study.models.scale._args_.1._target_=sklearn.dummy.DummyRegressor", "out=flat"
    )
    assert load_trials()["size"].tolist() == pytest.approx(
        load_trials("plain")["size"].tolist(), 1e-12
    )
    assert not {*load_trials()["size"]} & {*load_trials("flat")["size"]}
