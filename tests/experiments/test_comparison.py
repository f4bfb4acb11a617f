"""The comparison section, on trials whose outcome is known."""

from itertools import pairwise

import numpy as np
import pytest

from kdehpd.experiments.analysis.summary import JobResult, MethodResult, Results
from kdehpd.experiments.report.blocks import Picture, Table
from kdehpd.experiments.report.comparison import build_comparison_section
from kdehpd.experiments.report.style import render
from kdehpd.experiments.report.text_formats import to_markdown
from kdehpd.experiments.store.manifest import Display, JobRecord, Manifest, MethodRecord

REFERENCE = "own_default"
ABLATION = {
    REFERENCE: {"size": 3.6, "conditional_gap": 0.03},
    "own_uneven": {"size": 2.7, "conditional_gap": 0.09},
    "own_even": {"size": 4.5, "conditional_gap": 0.02},
    "own_fixed": {"size": 9, "conditional_gap": 0.05},
    "rival_same_models": {"size": 9, "conditional_gap": 0.01},
    "rival": {"size": 10, "conditional_gap": 0.05},
}
ABLATION_ORDER = "rival", "rival_same_models", "own_fixed", "own_even", REFERENCE


def make_job(study, methods, replicates=6, as_packaged=True, n_cal=100):
    """Return a job whose methods have about the given metrics; None makes every trial fail."""
    rng, results = np.random.default_rng(0), {}
    for name, metrics in methods.items():
        means = {"coverage": 0.9, "n_intervals": 1, "seconds": 1} | (metrics or {})
        noise = rng.normal(0, 0.001, replicates)
        factors = 1 + noise - noise.mean()
        rows = [
            {
                "replicate": replicate,
                "metrics": {key: mean * factor for key, mean in means.items()},
                "error": None if metrics else "broken",
            }
            for replicate, factor in enumerate(factors)
        ]
        record = MethodRecord(name, name, {}, name, reference=name == "oracle")
        results[name] = MethodResult(record, rows)
    record = JobRecord(
        **{"study": study, "title": study, "part": "", "n_test": 50, "seed": 0, "target": "y"},
        **{"arguments": [], "config": {}, "plot_against": None, "notes": [], "checksums": {}},
        settings={"confidence_level": 0.9, "n_train": 100, "n_cal": n_cal},
        replicates=replicates,
        as_packaged=as_packaged,
        methods=[result.method for result in results.values()],
    )
    return JobResult(record, results)


def build_report(*jobs, reference=None):
    """Return the section's Markdown, and its tables' numbers and its pictures by name."""
    manifest = Manifest(None, [], [result.job for result in jobs], display=Display(reference))
    blocks = list(build_comparison_section(Results(manifest, list(jobs))))
    named = {block.name: block.numbers for block in blocks if isinstance(block, Table)}
    named |= {f"{block.name}.png": block for block in blocks if isinstance(block, Picture)}
    return to_markdown(blocks).replace("\\", ""), named


def test_the_best_rival_is_valid_and_not_a_variant_of_the_reference():
    methods = {
        REFERENCE: {"size": 4},
        "own_fixed": {"size": 3},
        "oracle": {"size": 2},
        "undercovering": {"size": 1, "coverage": 0.8},
        "failing": None,
        "valid": {"size": 5},
        "wide": {"size": 8},
    }
    text, tables = build_report(make_job("a", methods))
    row = tables["best_rival"].iloc[0]
    assert row["best_rival"] == "valid"
    assert row[["over_best_rival", "over_oracle"]].tolist() == pytest.approx([0.8, 2])
    assert tables["losses"][["method", "size_ratio"]].to_numpy().tolist() == [
        ["own_fixed", pytest.approx(0.75)]
    ]
    assert "| \N{DAGGER}0.250 (0.000) | - | **1.250 (0.000)** |" in text


def test_display_reference_selects_the_denominator():
    job = make_job("a", {REFERENCE: {"size": 4}, "rival": {"size": 5}})
    _, tables = build_report(job, reference="rival")
    assert tables["best_rival"]["best_rival"].item() == REFERENCE
    assert tables["ratios"][REFERENCE].item() == pytest.approx(0.8)


def test_wins_ties_and_losses_are_distinguished():
    sizes = {"won": 5, "tied": 4, "lost": 2}
    jobs = [make_job(s, {REFERENCE: {"size": 4}, "rival": {"size": v}}) for s, v in sizes.items()]
    text, tables = build_report(*jobs)
    assert "clearly smaller on 1, too close to tell on 1, clearly larger on 1" in text
    assert tables["best_rival"]["outcome"].tolist() == ["Smaller", "Too close", "Larger"]
    assert tables["best_rival"]["over_best_rival"].tolist() == pytest.approx([0.8, 1, 2])
    assert tables["losses"]["study"].tolist() == ["lost"]


def test_a_loss_is_listed_even_if_holms_correction_makes_it_a_tie():
    tie = {REFERENCE: {"size": 4}, "rival": {"size": 4}}
    close = make_job("close", tie)
    for trial, gain in zip(
        close.methods["rival"].trials, [0, 0.1, 0.2, 0.3, 0.4, 0.5], strict=True
    ):
        trial["metrics"]["size"] -= gain
    _, tables = build_report(close, *(make_job(f"tie_{index}", tie) for index in range(4)))
    assert tables["best_rival"].loc[0, ["outcome", "uncorrected"]].tolist() == [
        "Too close",
        "Larger",
    ]
    assert tables["losses"]["study"].tolist() == ["close"]


def test_small_sets_that_undercover_are_no_win():
    job = make_job("a", {REFERENCE: {"size": 1, "coverage": 0.8}, "rival": {"size": 2}})
    text, tables = build_report(job)
    assert "clearly smaller on 0" in text
    assert tables["best_rival"]["outcome"].item() == "Not counted"


def test_published_sizes_are_shown_only_for_the_packaged_study():
    methods = {REFERENCE: {"size": 2 * 0.1271}}
    jobs = make_job("insurance", methods), make_job("power", methods, as_packaged=False)
    text, tables = build_report(*jobs)
    ratios = tables["published"].set_index("study")["over_published"]
    assert ratios.to_dict() == pytest.approx({"insurance": 2})
    assert "Agarwal" in text
    assert "CTI" not in text


def test_mean_ratios_are_geometric_and_multiply_along_an_ablation():
    quartered = ABLATION | {REFERENCE: {"size": 0.9}}
    failed = ABLATION | {"rival": None}
    jobs = make_job("a", ABLATION), make_job("b", quartered)
    ratios = build_report(*jobs)[1]["mean_ratios"].set_index("method")
    steps = [ratios.loc[after, before] for before, after in pairwise(ABLATION_ORDER)]
    assert steps == pytest.approx([0.9, 1, 0.5, 0.4])
    assert ratios.loc[REFERENCE, "rival"] == pytest.approx(np.prod(steps))
    ratios = build_report(*jobs, make_job("c", failed))[1]["mean_ratios"].set_index("method")
    assert ratios.loc[REFERENCE, "rival"] == pytest.approx(np.prod(steps))


def test_a_smaller_conditional_gap_is_a_loss_and_is_listed_with_its_size():
    _, named = build_report(make_job("a", ABLATION))
    losses = named["losses"].set_index(["metric", "method"])["size_ratio"]
    expected = {
        ("size", "own_uneven"): 0.75,
        ("conditional_gap", "rival_same_models"): 2.5,
        ("conditional_gap", "own_even"): 1.25,
    }
    assert losses.to_dict() == pytest.approx(expected)
    assert render(named["evenness.png"])["png"].startswith(b"\x89PNG")


def test_sweeps_single_replicates_failures_and_unbounded_sets_are_all_shown():
    methods = {REFERENCE: {"size": 4}, "failing": None, "unbounded": {"size": np.inf}}
    jobs = [make_job("a", methods, 1, n_cal=n_cal) for n_cal in (10, 100)]
    _, named = build_report(*jobs, make_job("b", {REFERENCE: None}))
    assert named["all_size"]["n_cal"].tolist() == [10, 100]
    assert named["ratios"]["unbounded"].tolist() == [np.inf] * 2
    assert render(named["relative_sizes.png"])["png"].startswith(b"\x89PNG")
