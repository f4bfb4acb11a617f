"""``kdehpd fit``: its output, and the correctness of each figure in it."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from kdehpd import JointHPDRegressor, KDEHPDRegressor, load
from kdehpd._spreadsheet import evaluation, training
from kdehpd._spreadsheet.response_format import ResponseFormat
from kdehpd._spreadsheet.row_hashes import hash_rows
from kdehpd._spreadsheet.training import TrainingData, TrainingPlan, assign_folds


def extract_numbers(pattern, text):
    return [float(group) for group in re.search(pattern, text).groups()]


def to_training_data(frame, seed=0):
    X = frame.iloc[:, :-1].apply(lambda c: c if c.dtype == float else c.astype("category"))
    return TrainingData.from_rows(X, frame.iloc[:, -1].to_numpy(float), None, seed)


@pytest.fixture
def linear_model(monkeypatch):
    def linear_model(**parameters):
        return KDEHPDRegressor(LinearRegression(), scale_estimator=None, **parameters)

    monkeypatch.setattr(training, "KDEHPDRegressor", linear_model)


def test_summary_reports_rows_widths_columns_and_coverage(fit_output):
    assert "48 rows, response 'Sale Price', 3 predictors" in fit_output
    width, baseline_width = extract_numbers(
        r"typical set is (\S+) wide. One that ignores .* is (\S+) wide", fit_output
    )
    assert 30 < width < 55  # the errors' own 90% interval is 33 wide
    assert 380 < baseline_width < 560  # that of the prices, about 430
    assert re.findall(r"'(\w+)' \(\d+ points?\)", fit_output) == ["area", "town"]
    covered_count, test_count = extract_numbers(r"sets covered (\d+) of (\d+)", fit_output)
    assert (test_count, covered_count >= 40) == (48, True)
    assert "Warning: Rows are few" in fit_output
    assert "kdehpd predict homes.kdehpd new.csv --out answers.csv" in fit_output
    assert "study." not in fit_output


def test_saved_model_loads_in_python(fit_output):
    [[low, high]] = load("homes.kdehpd").predict_set([{"area": 100, "town": "Ash", "noise": 0}])[0]
    assert low < 380 < high


def test_evaluation_uses_only_held_out_rows(make_homes, linear_model):
    rows, seen = to_training_data(make_homes(300, 0).drop(columns="town")), []

    class Spy(TrainingPlan):
        def fit(self, data):
            seen.append(set(data.sort_keys))
            return super().fit(data)

    evaluated = evaluation.evaluate_plan(
        Spy(["y"], 0.9, 0, 1, False, False), rows, [ResponseFormat(1)], lambda *_: None
    )
    held_out = [set(rows.sort_keys) - used for used in seen]
    assert (
        sum(map(len, held_out)) == len(set().union(*held_out)) == len(evaluated.is_covered) == 240
    )


def test_evaluation_warns_of_undercoverage(make_homes, run_command, monkeypatch):
    class Overconfident(KDEHPDRegressor):
        def conformalize(self, X, y, groups=None):
            return super().conformalize(X, self.predict(X), groups)

    monkeypatch.setattr(training, "KDEHPDRegressor", Overconfident)
    monkeypatch.setattr(training, "MAX_CROSS_CONFORMAL_ROWS", 0)
    monkeypatch.setattr("kdehpd._spreadsheet.ModelArtifact.save", lambda *_: None)
    make_homes(60, 0).to_csv("past.csv", index=False)
    result = run_command("fit past.csv --target saleprice --out m")
    assert "lower than chance explains" in result.err
    assert "as it should be" not in result.out


def test_column_that_shifts_two_distant_modes_is_important(linear_model):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"noise": rng.normal(size=600), "shift": rng.uniform(0, 3, 600)})
    frame["y"] = frame["shift"] + rng.choice([-4, 4], 600) + rng.normal(0, 0.3, 600)
    plan = TrainingPlan(["y"], 0.9, 0, 1, False, False)
    evaluated = evaluation.evaluate_plan(
        plan, to_training_data(frame), [ResponseFormat(2)], lambda *_: None
    )
    assert list(evaluated.importances) == ["shift"]


def test_row_order_does_not_affect_training_data(make_homes):
    frame = make_homes(60, 0)
    first, second = to_training_data(frame), to_training_data(frame.sort_values("Sale Price"))
    np.testing.assert_array_equal(first.Y, second.Y)
    assert not np.array_equal(first.Y, to_training_data(frame, seed=1).Y)


@pytest.mark.parametrize("is_cross_conformal", [True, False])
def test_one_more_row_moves_few_others_to_another_fold(is_cross_conformal, make_homes, monkeypatch):
    frame, folds = make_homes(301, 0).drop(columns="town"), []

    class Spy(KDEHPDRegressor):
        def conformalize(self, X, y, groups=None):
            folds.append(set(X.index))
            return super().conformalize(X, y, groups)

    monkeypatch.setattr(training, "KDEHPDRegressor", partial(Spy, LinearRegression(), None))
    for row_count in 300, 301:
        TrainingPlan(["y"], 0.9, 0, 1, False, is_cross_conformal).fit(
            to_training_data(frame[:row_count])
        )
    before, after = folds[: len(folds) // 2], folds[len(folds) // 2 :]
    assert [len(fold) for fold in before] == ([30] * 10 if is_cross_conformal else [75])
    assert max(len(a ^ b) for a, b in zip(before, after, strict=True)) <= 2


def test_ties_are_split_and_duplicates_are_dropped(make_homes):
    ties = pd.DataFrame({"x": np.arange(400.0) % 2, "y": np.arange(400) // 200})
    rows = to_training_data(ties)
    counts = pd.crosstab(hash_rows(rows.X, rows.Y), assign_folds(rows.sort_keys, 4))
    assert counts.shape == (4, 4)
    assert counts.to_numpy().min() > 12
    frame = make_homes(50, 0)
    np.testing.assert_array_equal(
        to_training_data(pd.concat([frame] * 3)).Y, to_training_data(frame).Y
    )


@pytest.mark.parametrize(("level", "is_cross_conformal"), [(0.5, True), (0.9, True), (0.95, False)])
def test_minimum_row_count_gives_bounded_sets(
    level, is_cross_conformal, make_homes, linear_model, single_round
):
    plan = TrainingPlan(["y"], level, 0, 1, False, is_cross_conformal)
    rows = to_training_data(
        make_homes(evaluation.get_min_evaluation_size(plan), 0).drop(columns="town")
    )
    assert np.isfinite(
        evaluation.evaluate_plan(plan, rows, [ResponseFormat(1)], lambda *_: None).widths
    ).all()


@pytest.mark.parametrize("level", ["0.8", "80", "80%", "0,8"])
def test_level_accepts_fractions_and_percentages(level, make_homes, run_command):
    make_homes(3, 0).to_csv("past.csv", index=False)
    assert (
        "evaluate 80% sets"
        in run_command(f"fit past.csv --target saleprice --out m --level {level}").err
    )


def test_read_options_are_flags_and_are_stored(make_homes, run_command, single_split):
    frame = make_homes(48, 0).assign(day="03/04/2024", id=range(48))
    frame.loc[:4, "noise"] = -7999
    frame.to_csv("past.csv", index=False)
    assert "set --dayfirst true or --dayfirst false" in run_command(
        "fit past.csv --target saleprice --out m"
    ).err.replace("Set", "set")
    fit = "fit --target saleprice past.csv --out m --overwrite --dayfirst true --ignore id"
    assert "set --missing -7999." in run_command(fit).err
    result = run_command(f"{fit} --missing -7999 --missing TBD")
    assert "'id' (as asked)" in result.out
    assert "-7999" not in result.err
    frame[:1].drop(columns="id").assign(area="TBD").to_csv("new.csv", index=False)
    assert run_command("predict m new.csv --out a.csv").status == 0
    assert re.findall(r"(\w+) is missing", pd.read_csv("a.csv").note[0]) == ["area", "noise"]


def test_several_targets_give_a_joint_model(make_homes, run_command, single_round):
    frame = make_homes(260, 0).assign(days=lambda f: (f.area / 10 + 3 * f.noise).round())
    frame[:60].to_csv("past.csv", index=False)
    frame[60:].to_csv("new.csv", index=False)
    assert (
        "joint region"
        in run_command("fit past.csv --target saleprice,days --ignore noise --out m").out
    )
    model = load("m")
    assert isinstance(model, JointHPDRegressor)
    result = run_command("predict m new.csv --out a.csv")
    table = pd.read_csv("a.csv")
    inside = [
        table[name].between(table[f"lower_{name}"], table[f"upper_{name}"])
        for name in ("Sale Price", "days")
    ]
    regions = model.predict_set(table[["area", "town"]])
    assert (
        f"covered in {regions.contains(table[['Sale Price', 'days']]).sum()} of 200" in result.out
    )
    assert f"they covered {np.all(inside, axis=0).sum()} of 200" in result.out
    assert table.lower_days.dtype == np.int64
    assert (table.lower_days <= regions.extent()[:, 1, 0]).all()


def test_group_too_small_to_calibrate_gets_unbounded_sets(make_homes, run_command, single_round):
    frame = make_homes(70, 0).assign(town=["Ash"] * 67 + ["Elm"] * 3)
    frame.to_csv("past.csv", index=False)
    result = run_command(
        "fit past.csv --target saleprice --group town --calibrate-by-group --out m"
    )
    assert "too few in group 'Elm'" in result.err
    frame[:3].assign(town=["Ash", "Elm", "Oak"]).to_csv("new.csv", index=False)
    assert run_command("predict m new.csv --out a.csv").status == 0
    table = pd.read_csv("a.csv").fillna("")
    assert np.isinf(table.upper).tolist() == [False, True, True]
    assert table.note.str.contains("unbounded").tolist() == [False, True, True]


def test_each_group_is_calibrated_separately(run_command, single_round):
    rng, is_noisy = np.random.default_rng(1), np.arange(700) % 2
    area = rng.uniform(-50, 50, 700)
    frame = pd.DataFrame({"area": area, "noisy": is_noisy, "y": rng.normal(area, 1 + 9 * is_noisy)})
    frame[:600].to_csv("past.csv", index=False)
    frame[600:].to_csv("new.csv", index=False)
    grouped = "--predictors area --group noisy --calibrate-by-group"
    assert run_command(f"fit past.csv --target y {grouped} --out m").status == 0
    assert run_command("predict m new.csv --out a.csv").status == 0
    table = pd.read_csv("a.csv")
    narrow, wide = (table.upper - table.lower).groupby(table.noisy).mean()
    assert wide > 4 * narrow


def test_output_columns_of_predict_are_ignored(fit_output, run_command, single_split):
    assert run_command("predict homes.kdehpd new.csv --out a.csv").status == 0
    pd.read_csv("a.csv")[:48].to_csv("again.csv", index=False)
    result = run_command("fit again.csv --target saleprice --out m")
    assert "'prediction', 'set', 'lower', 'upper', 'note' (kdehpd's own answers)" in result.out
    assert load("m").feature_names_in_.tolist() == ["area", "town", "noise"]


def test_important_dates_and_identifiers_get_a_warning(run_command, single_split):
    rng, weeks = np.random.default_rng(0), pd.date_range("2022-01-03", periods=202, freq="7D")
    patient = rng.integers(16, size=202)
    y = np.arange(202) / 10 + patient + rng.normal(0, 0.3, 202)
    frame = pd.DataFrame({"week": weeks, "patient": [f"P{index}x" for index in patient], "y": y})
    frame[:200].to_csv("past.csv", index=False)
    frame[199:].to_csv("new.csv", index=False)
    output = run_command("fit past.csv --target y --out m").err
    assert "depend on the date in 'week'" in output
    assert "only for its 16 past labels" in output
    assert run_command("predict m new.csv --out a.csv").status == 0
    assert pd.read_csv("a.csv").note.notna().tolist() == [False, True, True]
