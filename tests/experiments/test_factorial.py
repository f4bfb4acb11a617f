"""Factors, comparisons over cells, and the table and figures of a whole design."""

import re
import shutil
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kdehpd.experiments import load_results
from kdehpd.experiments.analysis.factors import Design
from kdehpd.experiments.analysis.paired import clear_winners, difference, holm, p_value
from kdehpd.experiments.analysis.standings import compute_mean_ranks, run_paired_tests
from kdehpd.experiments.analysis.summary import Estimate, JobResult, Results
from kdehpd.experiments.report.blocks import Picture, Table
from kdehpd.experiments.report.comparison import build_comparison_section
from kdehpd.experiments.report.factorial import build_factorial_section
from kdehpd.experiments.report.html import to_html
from kdehpd.experiments.report.latex import to_latex
from kdehpd.experiments.report.maths import with_maths
from kdehpd.experiments.report.numbers import with_errors
from kdehpd.experiments.report.style import render
from kdehpd.experiments.report.text_formats import to_markdown
from kdehpd.experiments.store.manifest import JobRecord, Manifest, MethodRecord

SWEEP = (
    *("-m", "study=student", "study.error.df=3,30", "study.n_train=40,80", "replicates=6"),
    *("study.n_cal=${study.n_train}", "methods=[normal,signed,kde_hpd]"),
)


def make_job(sizes, study="a", part="", coverages=None, **settings):
    """Return a job whose methods have the given sizes, by replicate."""
    methods = [MethodRecord(name, name, {}, name, reference=name == "oracle") for name in sizes]
    rows = {
        (name, replicate): {
            "replicate": replicate,
            "metrics": {"size": size, "coverage": (coverages or {}).get(name, 0.9), "seconds": 1},
            "error": None,
        }
        for name, values in sizes.items()
        for replicate, size in enumerate(values)
    }
    record = JobRecord(
        **{"study": study, "title": study, "part": part, "n_test": 50, "seed": 0, "target": "y"},
        **{"arguments": [], "config": {}, "plot_against": None, "notes": [], "checksums": {}},
        settings={"confidence_level": 0.9, "n_train": 100, "n_cal": 100} | settings,
        replicates=len(rows) // len(sizes),
        as_packaged=False,
        methods=methods,
    )
    return JobResult.from_trials(record, rows)


def build_blocks(jobs, build_section=build_factorial_section):
    return list(build_section(Results(Manifest(None, [], [result.job for result in jobs]), jobs)))


def compile_latex(text, folder):
    if shutil.which("pdflatex") is None:
        pytest.skip("needs LaTeX")
    (folder / "paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{text}\end{{document}}", "utf-8"
    )
    command = ["pdflatex", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", cwd=folder)
    assert done.returncode == 0, done.stdout
    assert not re.search("too large|multiply", done.stdout)


def test_holm_gives_the_known_values():
    # As R's p.adjust(c(0.01, 0.04, 0.03, 0.005, 0.5), "holm").
    assert holm([0.01, 0.04, 0.03, 0.005, 0.5]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.5])
    assert (holm([0.9, 0.8]), holm([])) == ([1, 1], [])


def test_the_p_value_is_that_of_scipys_paired_test():
    a, b = np.random.default_rng(0).normal(size=(2, 7))
    methods = make_job({"a": a, "b": b, "same": a * (1 + 4e-16)}).methods
    assert p_value(difference(methods["a"], methods["b"])) == pytest.approx(
        stats.ttest_rel(a, b).pvalue
    )
    assert p_value(difference(methods["a"], methods["same"])) == 1


def test_among_many_equal_cells_no_count_finds_a_win():
    noise = np.random.default_rng(0).normal(5, 1, (100, 2, 10))
    jobs = [make_job({"a": a, "b": b}, f"s{n}") for n, (a, b) in enumerate(noise)]
    assert sum(clear_winners([result], "size") != [None] for result in jobs) >= 3  # uncorrected
    assert clear_winners(jobs, "size") == [None] * 100
    assert {pair.outcome for pair in run_paired_tests(jobs, "b", "size").values()} == {"tied"}
    assert "too close to tell on 100" in to_markdown(build_blocks(jobs, build_comparison_section))


def test_ranks_share_ties_and_put_small_sets_that_miss_last():
    first = make_job({"a": [1, 1], "b": [2, 2], "c": [2, 2], "oracle": [0, 0]})
    second = make_job({"a": [1, 1], "b": [np.inf] * 2, "c": [3, 3]}, coverages={"a": 0.5})
    jobs = [first, second, make_job({"a": [1, 1]})]
    assert compute_mean_ranks(jobs, "size") == ({"a": 2, "b": 2.25, "c": 1.75}, 2)
    assert compute_mean_ranks([second], "coverage")[0] == {"a": 3, "b": 1.5, "c": 1.5}
    paired = run_paired_tests(jobs, "c", "size")
    assert (paired[0, "a"].is_counted, paired[1, "a"].is_counted) == (True, False)


def test_factors_that_move_together_count_as_one():
    grid = product([400, 100, 200], ["t", "normal"], [20, 5])
    design = Design.from_jobs(
        [make_job({"m": [1]}, n_train=n, n_cal=n // 2, law=law, p=p) for n, law, p in grid]
    )
    assert [factor.keys for factor in design.factors] == [["law"], ["p"], ["n_train", "n_cal"]]
    assert design.factors[2].levels == [(100, 50), (200, 100), (400, 200)]
    assert [c.level_indices for c in design.cells] == list(product(range(2), range(2), range(3)))
    twins = Design.from_jobs([make_job({"m": [size]}, part=part) for size, part in enumerate("ab")])
    assert [factor.keys for factor in twins.factors] == [["part"]]


def test_a_sweep_gives_one_table_and_two_figures_for_each_metric(kdehpd):
    done = kdehpd(*SWEEP, "report=true", "display.reference=signed", "display.metrics=[size]")
    assert done.status == 0
    drawn = {path.stem for path in Path("out/figures").glob("*.png")}
    assert drawn - {"regions_student", "density_student"} == {
        "factorial_size",
        "factorial_size_nested_loop",
    }
    assert b"/MediaBox [ 0 0 468 " in Path("out/figures/factorial_size.pdf").read_bytes()
    summary = pd.read_csv("out/summary.csv").query("metric == 'size'")
    keys = ["study.error.df", "n_train"]
    expected = summary.pivot_table("value", keys, "method")
    table = pd.read_csv("out/tables/factorial.csv").set_index(keys)
    np.testing.assert_allclose(table[list(expected)], expected)
    paired = pd.read_csv("out/tables/factorial_paired.csv").pivot_table("value", keys, "method")
    np.testing.assert_allclose(paired, expected[list(paired)].sub(expected["signed"], axis=0))
    report = Path("out/report.md").read_text()
    steps = re.findall(r"^### (.*)", report.partition("## Design")[2], re.M)
    assert "".join(step[0] for step in steps) == "ADEMP"


@pytest.mark.usefixtures("skip_figures")
def test_display_keys_move_no_trial_and_redraw_keeps_them(kdehpd, working_directory):
    kdehpd(*SWEEP)
    assert kdehpd(*SWEEP, "display.reference=kde_hpd").out.startswith("0 trials to compute")
    labels = (
        "+display.labels={df: Law, n_train: 'Rows, each', df.3: $t_3$}",
        "display.labels.signd=x",
    )
    done = kdehpd("--redraw", "out", *labels, "display.metrics=[n_intervals]", defaults=())
    assert "display.labels.signd names nothing in this run. Did you mean signed?" in done.err
    assert (
        "names nothing" not in kdehpd("--redraw", "out", "~display.labels.signd", defaults=()).err
    )
    table = Path("out/tables/factorial.md").read_text()
    assert "| Law | Rows, each |" in table
    assert "| $t_3$ | 40 |" in table
    assert "minus KDE-HPD" in Path("out/tables/factorial_paired.md").read_text()
    for argument, advice in [
        ("display.reference=cqr", "not among the methods"),
        ("display.metrics=[sise]", "Did you mean size?"),
        ("display.metric=size", "Did you mean metrics?"),
    ]:
        assert advice in kdehpd("--redraw", "out", argument, defaults=()).err
        assert advice in kdehpd(*SWEEP, argument, "out=new").err
    assert "only display keys" in kdehpd("--redraw", "out", "seed=1", defaults=()).err
    assert not Path("new").exists()
    assert r"\label{tab:factorial}" in Path("out/tables/factorial.tex").read_text()
    compile_latex(
        r"\input{out/tables/factorial}\input{out/tables/factorial_ranks}", working_directory
    )


def test_a_key_that_tells_a_suites_parts_apart_is_a_factor(kdehpd, write_file):
    write_file(
        "suite/mine.yaml",
        """
        every_part: [study=student, "methods=[normal]", replicates=2]
        parts: {first: ["study.error.df=3,4"], second: [study.error.df=9]}
        """,
    )
    assert kdehpd("suite=mine").status == 0
    assert set(pd.read_csv("out/summary.csv")["study.error.df"]) == {3, 4, 9}


@pytest.mark.parametrize("counts", [(2,), (9, 2), (2, 2, 2, 2), (13, 5, 2)])
def test_any_design_is_drawn_and_even_a_large_one_compiles(counts, tmp_path):
    rng = np.random.default_rng(0)
    sizes = lambda: {f"method_{n}": rng.lognormal(size=2) for n in range(9)}  # noqa: E731
    jobs = [
        make_job(
            sizes() | {"wild": [np.inf, 0]}, **{f"k{i}": value for i, value in enumerate(values)}
        )
        for values in product(*map(range, counts))
    ]
    blocks = build_blocks(jobs[1:] if len(jobs) > 2 else jobs)
    pictures = [block for block in blocks if isinstance(block, Picture) and "size" in block.name]
    assert len(pictures) == (1 if counts[0] == 13 else 2)
    assert all(render(picture)["png"].startswith(b"\x89PNG") for picture in pictures)
    compile_latex("".join(to_latex(b) for b in blocks if isinstance(b, Table)), tmp_path)


@pytest.mark.parametrize(
    ("label", "latex"),
    [
        ("$t_3$ errors", "$t_3$ errors"),
        (r"$\rho = 0.5$ & 5%", r"$\rho = 0.5$ \& 5\%"),
        ("$5 to $10", r"\$5 to \$10"),
        (r"$\input{x}$", r"\$\textbackslash{}input\{x\}\$"),
        ("$a%b$", r"\$a\%b\$"),
        ("\N{GREEK SMALL LETTER LAMDA} \u2264 1", r"\ensuremath{\lambda} \ensuremath{\leq} 1"),
    ],
)
def test_maths_is_set_in_a_label_and_nowhere_else(label, latex):
    table = Table("t", ["a", "b"], [[with_maths(label), "$x_1$"]])
    assert rf"{latex} & \$x\_1\$" in to_latex(table)
    assert to_html("t", [table], {}).count("<img") == latex.startswith("$")
    assert r"\$x_1\$" in to_markdown([table])


@pytest.mark.usefixtures("skip_figures")
def test_a_columns_name_is_no_label_and_a_methods_is(kdehpd):
    pd.DataFrame(np.random.default_rng(0).normal(size=(99, 2)), columns=["x", "$y_1$"]).to_csv(
        "t.csv", index=False
    )
    file = "study=file", "study.path=t.csv", "study.target=$y_1$", "methods=[normal]"
    kdehpd(*file, "method.normal.meta.label=$t_n$", "replicates=2", "report=true")
    latex = Path("out/tables/file.tex").read_text()
    assert r"\caption{\$y\_1\$" in latex
    assert "$t_n$ &" in latex


def test_a_column_has_even_decimals():
    def column(metric, *pairs):
        return with_errors([Estimate(value, se, 9) for value, se in pairs], metric)

    assert column("size", (3.28971, 1e-17), (3.35312, 0.005)) == ["3.290 (0.000)", "3.353 (0.005)"]
    assert column("hausdorff", (0, 0), (0.1234, 0.002)) == ["0.000 (0.000)", "0.123 (0.002)"]
    assert column("seconds", (7e-5, 0), (0.0131, 0)) == ["0.0001", "0.0131"]
    assert column("size", (np.inf, np.nan), (2.5, 0.1), (np.nan, np.nan))[::2] == ["inf", "-"]


def test_the_everyday_suite_runs_as_a_users_would(kdehpd):
    folder = str(Path(__file__).parents[2] / "benchmarks/everyday")
    few = (
        "+study.sample.law=ratings,heavy",
        "study.n_train=30",
        "study.n_cal=10",
        "study.n_test=20",
        "replicates=1",
    )
    done = kdehpd("-m", "--config-dir", folder, "suite=everyday", *few, "confidence_level=0.5")
    assert done.status == 0
    rows = load_results("out").drop_duplicates(["study.sample.law", "method"])
    ratings, heavy = (rows[rows["study.sample.law"] == law] for law in ("ratings", "heavy"))
    np.testing.assert_allclose(ratings["set_size"], ratings["n_values"])
    np.testing.assert_allclose(heavy["set_size"], heavy["size"])


def test_the_files_of_the_how_to_run(kdehpd, write_file):
    page = (Path(__file__).parents[2] / "docs/simulation-study.md").read_text("utf-8")
    for name, text in re.findall(r"```\w+\n# (\S+\.(?:py|yaml))\n(.*?)```", page, re.DOTALL):
        write_file(name, text)
    done = kdehpd("suite=mine", "replicates=1", "study.n_test=5")
    assert (done.status, done.err) == (0, "")
    assert len(load_results("out")) == 3 * 2 * 2 * 3


def test_parts_that_vary_one_key_each_share_their_base_and_a_value_is_no_method(kdehpd, write_file):
    write_file(
        "my_laws.py",
        "def draw(n, rng, sd=1, law='normal'):\n"
        "    return rng.random(n), sd * getattr(rng, law)(size=n)",
    )
    write_file(
        "suite/mine.yaml",
        """
        every_part: [study=function, +study.sample._target_=my_laws.draw, "methods=[normal,signed]"]
        parts: {a: ["+study.sample.sd=1,2"], b: ["+study.sample.law=normal,uniform"]}
        display: {metrics: [size], labels: {normal: Gaussian, method.signed: $s \\le 1$}}
        """,
    )
    out = kdehpd("suite=mine", "replicates=2").out
    assert re.findall(r"^(\w+) +(\d) ", out, re.M) == [
        ("Gaussian", "1"),
        ("Gaussian", "2"),
        ("uniform", "1"),
    ]
    assert re.search(r"Normal +\$s \\leq 1\$", out)


@pytest.mark.parametrize(
    "suite",
    [
        "parts: {a: [study=student, study.error.df=3,4]}",
        "parts: {a: [study=student,bimodal]}",
        "{parts: {a: [study=student]}, display: {labels: {df: $N(0,1)$}}}",
    ],
)
def test_an_unquoted_comma_in_a_suite_is_refused(kdehpd, write_file, suite):
    write_file("suite/mine.yaml", suite)
    done = kdehpd("suite=mine")
    assert (done.status, "quotes around" in done.err) == (2, True)


def test_a_lead_that_comes_from_undercovering_is_flagged_and_not_bold():
    sizes = {"fair": [5, 5.1, 5.2], "short": [1, 1.2, 1.2], "wide": [9, 9.2, 9.2]}
    jobs = [make_job(sizes, study, coverages={"short": 0.5}) for study in "ab"]
    [paired] = [
        b for b in build_blocks(jobs) if isinstance(b, Table) and b.name == "factorial_paired"
    ]
    assert re.search(r"\| \N{DAGGER}-3.9\d+ \(\S+\) \| \*\*\+4.0", to_markdown([paired]))


def test_only_cells_of_very_different_scales_differ_in_decimals():
    scales = {("small", 50): 2, ("small", 99): 20, ("large", 50): 3000, ("large", 99): 9000}
    jobs = [make_job({"m": [size, size]}, study, n_cal=n) for (study, n), size in scales.items()]
    sizes = [row[-1] for row in build_blocks(jobs)[1].rows[-4:]]
    assert sizes == ["2.000 (0.000)", "20.000 (0.000)", "3000 (0)", "9000 (0)"]
