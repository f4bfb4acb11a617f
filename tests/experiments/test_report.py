import csv
import html
import io
import json
import os
import re
import shutil
import subprocess
from contextlib import chdir, redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kdehpd.experiments.analysis.summary import Estimate
from kdehpd.experiments.analysis.theory import fit_log_slope, locate_in_band
from kdehpd.experiments.cli import main
from kdehpd.experiments.files import file_stem
from kdehpd.experiments.report.blocks import Bold, Paragraph, Table
from kdehpd.experiments.report.latex import to_latex
from kdehpd.experiments.report.numbers import with_error
from kdehpd.experiments.report.text_formats import to_csv, to_markdown

ODD = r"=<i>$x^2_$</i> & 5% | \end{x} [a](b) *"

# Runs in a page that frames the report at a phone's width, and notes what a reader would see.
PROBE = """<iframe style="width: 360px; height: 640px" srcdoc="%s"></iframe><script>
onload = () => {
  const page = frames[0].document;
  document.body.textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map(image => image.naturalWidth),
    fetched: frames[0].performance.getEntriesByType("resource").length,
    tables: page.querySelectorAll("table").length,
    italics: page.querySelectorAll("i").length,
    text: page.body.innerText,
  });
};
</script>"""


@pytest.fixture(scope="module")
def odd_report(tmp_path_factory):
    """A report on a file whose response and one of whose groups have special characters."""
    directory, rng = tmp_path_factory.mktemp("odd"), np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=200), "kind": rng.choice([ODD, "plain"], 200)})
    table.assign(**{ODD: rng.normal(size=200)}).to_csv(directory / "odd.csv", index=False)
    study = "study=file", "study.path=odd.csv", f"study.target='{ODD}'", "study.group=kind"
    options = "methods=[kde_hpd,normal]", "replicates=3", "n_jobs=1", "out=out"
    with chdir(directory), redirect_stdout(io.StringIO()) as stdout:
        assert main([*study, *options]) == 0
    assert ODD in stdout.getvalue()
    return directory / "out"


def test_in_a_browser_the_report_fits_a_phone_and_needs_no_network(odd_report, tmp_path):
    # GitHub's runners have both, and their Chromium is reported to abort for want of a sandbox.
    browser = shutil.which("google-chrome") or shutil.which("chromium")
    if browser is None:
        pytest.skip("needs Chrome or Chromium")
    page = (odd_report / "report.html").read_text("utf-8")
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", page)
    (tmp_path / "probe.html").write_text(PROBE % html.escape(page), "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom" + " no-sandbox" * (os.geteuid() == 0)
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path}/user",
    ]
    command.append((tmp_path / "probe.html").as_uri())
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert (seen["overflow"], seen["fetched"], seen["italics"], seen["tables"]) == (0, 0, 0, 3)
    assert len(seen["images"]) == 2
    assert min(seen["images"]) > 500
    assert ODD in seen["text"]


def test_the_latex_tables_compile(odd_report, tmp_path, monkeypatch):
    if shutil.which("pdflatex") is None:
        pytest.skip("needs LaTeX")
    monkeypatch.chdir(tmp_path)
    tables = "".join(rf"\input{{{path}}}" for path in odd_report.glob("tables/*.tex"))
    Path("all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{tables}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert Path("all.pdf").exists()


def test_users_text_stays_text():
    table = Table("t", ["a", "b"], [[ODD, Bold("1")]])
    escaped = r"=&lt;i&gt;\$x^2\_\$&lt;/i&gt; &amp; 5% \| \\end{x} \[a\](b) \*"
    assert f"| {escaped} | **1** |" in to_markdown([table])
    assert to_markdown([Paragraph("- a\n# b"), Paragraph("1. c")]) == "\\- a \\# b\n\n1\\. c\n"
    assert r"\& 5\% \textbar{} \textbackslash{}end\{x\} {[}a](b) {*} & \textbf{1}" in to_latex(
        table
    )
    lines = to_csv(pd.DataFrame({"@name": [ODD], "value": [-1.5]})).splitlines()
    assert list(csv.reader(lines)) == [["'@name", "value"], [f"'{ODD}", "-1.5"]]
    assert re.fullmatch(r"\w+", file_stem("../a/b"))
    assert file_stem("a/b") != file_stem("a:b") != file_stem("a_b")


@pytest.mark.parametrize(
    ("value", "se", "metric", "text"),
    [
        (3.35312, 0.0051, "size", "3.353 (0.005)"),
        (296.494, 5.458, "size", "296.5 (5.5)"),
        (0.89672, 0.00041, "true_coverage", "0.8967 (0.0004)"),
        (0.9031, 0.0014, "coverage", "0.903 (0.001)"),
        (3.3e-9, 1e-11, "size", "3.300e-09 (1.0e-11)"),
        (np.inf, np.nan, "size", "inf"),
        (np.nan, np.nan, "size", "-"),
    ],
)
def test_numbers_show_the_digits_that_matter(value, se, metric, text):
    assert with_error(Estimate(value, se, 10), metric) == text


def test_a_paper_table_has_the_published_value_beside_ours(kdehpd):
    kdehpd("study=bimodal", "methods=[kde_hpd,normal]", "replicates=5", "report=true")
    table = pd.read_csv("out/tables/table3.csv").set_index("method")
    assert table.loc["kde_hpd", "size_published"] == 10.699
    row = rf"\| KDE-HPD \|.*\| \*\*{table.loc['kde_hpd', 'size']:.3f} \(.*\)\*\* \| 10.699 \|"
    assert re.search(row, Path("out/report.md").read_text())
    drawn = {path.name for path in Path("out/figures").iterdir()}
    assert drawn == {f"{n}_bimodal.{k}" for n in ("regions", "density") for k in ("png", "pdf")}


def test_a_numeric_sweep_draws_its_curves(kdehpd):
    sweep = "study=symmetric", "study.n_cal=5,50,500", "methods=[kde_hpd_exact]", "replicates=2"
    kdehpd("-m", *sweep, "confidence_level=0.999", "report=true")  # every size is infinite
    assert "figures/factorial_size.png" in Path("out/report.md").read_text()
    assert pd.read_csv("out/tables/symmetric.csv")["n_cal"].tolist() == [5, 50, 500]


def test_the_theory_suite_reports_both_theorems(kdehpd):
    small = "study=symmetric", "study.n_cal=20,400", "replicates=30", "report=true"
    assert kdehpd("-m", "suite=theory", *small).status == 0
    coverage = pd.read_csv("out/tables/theory_coverage.csv")
    assert coverage["band_top"].tolist() == pytest.approx([0.9 + 1 / 21, 0.9 + 1 / 401])
    assert coverage["kde_hpd_exact_position"].tolist() == ["inside"] * 2
    assert "KDE-HPD exact: 2 of 2 cells are inside" in Path("out/report.md").read_text()
    slopes = pd.read_csv("out/tables/theory_convergence_slopes.csv", index_col=0)["kde_hpd"]
    assert slopes.index.tolist() == ["paper", "silverman"]
    assert slopes.between(-0.8, -0.2).all()


def test_the_log_slope_of_a_power_law_is_its_exponent():
    row_counts = [10, 100, 1000]
    slope = fit_log_slope(
        row_counts, [Estimate(3 * n**-0.4, 0.03 * n**-0.4, 9) for n in row_counts]
    )
    assert slope[:2] == pytest.approx((-0.4, 0.01 / (2**0.5 * np.log(10))))


def test_a_value_within_three_standard_errors_is_inside_the_band():
    positions = [locate_in_band(Estimate(v, 0.001, 9), 0.9, 0.91) for v in (0.89, 0.898, 0.92)]
    assert positions == ["below", "inside", "above"]


def test_the_sensitivity_to_trees_is_a_paired_ratio(kdehpd):
    few = "study=skewed", "methods=[cqr]", "method.cqr.n_estimators=2,8", "replicates=3"
    assert kdehpd("-m", "suite=trees", *few, "report=true").status == 0
    sizes = pd.read_csv("out/summary.csv").query("metric == 'size'")
    first, last = sizes["value"][sizes["study.models.forest"].isna()]  # not the forests' part
    assert pd.read_csv("out/tables/sensitivity.csv")["value"].item() == pytest.approx(last / first)
