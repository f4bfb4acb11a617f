"""The examples of the manual run, and so do those of the latest release's manual.

As a script, this redraws the pictures in docs/figures/.
"""

import contextlib
import re
import runpy
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from kdehpd import metrics
from kdehpd.experiments.cli import main

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL = ROOT / "docs/tutorial.md"
# The code blocks of the latest release's manual and gallery, a file for each page.
RELEASED_MANUAL = ROOT / "tests/interface/manual"
CODE_BLOCK = re.compile(r"^```(python|sh|yaml|r)\n(.*?)^```", re.DOTALL | re.MULTILINE)
SMALL_STUDY = ["replicates=1", "n_jobs=1", "report=false"]


def find_examples(page):
    """Return a page's code blocks, without those that need make, SLURM or a bundle's directory."""
    blocks = CODE_BLOCK.finditer(page.read_text(encoding="utf-8"))
    return [block for block in blocks if not re.search(r"^make |SLURM|suite=rerun", block[2])]


def find_distinct_pages():
    """Return one page for each distinct sequence of examples, apart from the tutorial's."""
    pages = [*RELEASED_MANUAL.glob("*.md"), ROOT / "README.md", *ROOT.glob("docs/*.md"), TUTORIAL]
    by_code = {tuple(block[2] for block in find_examples(page)): page for page in pages}
    return sorted(page for code, page in by_code.items() if code and page != TUTORIAL)


def run_commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "kdehpd"
        if "RMethod" in line and not shutil.which("Rscript"):
            continue
        is_study = arguments[0] == "-m" or "=" in arguments[0]
        assert main([*arguments, *SMALL_STUDY] if is_study else arguments) == 0, line


def run_page(page, directory):
    """Run a page's examples in order, in ``directory``, and return the names that they define."""
    names = {"__name__": "__main__"}
    plt.switch_backend("agg")
    with contextlib.chdir(directory):
        for block in find_examples(page):
            language, code = block.groups()
            if file_name := re.match(r"# (\S+\.(?:py|yaml|R))\n", code):
                Path(file_name[1]).parent.mkdir(exist_ok=True)
                Path(file_name[1]).write_text(code, encoding="utf-8")
            elif language == "sh":
                run_commands(code)
            else:
                # Padded, so that a traceback gives the line number in the page.
                padding = "\n" * block.string.count("\n", 0, block.start(2))
                exec(compile(padding + code, page, "exec"), names)
    plt.close("all")
    return names


@pytest.fixture
def user_directory(tmp_path, monkeypatch):
    """A directory with the files that the manual's commands name."""
    area, noise = np.random.default_rng(0).uniform(40, 200, (2, 1100))
    homes = pd.DataFrame({"area": area, "price": 3 * area + noise}).round(1)
    homes.to_excel(tmp_path / "past.xlsx", index=False)
    homes[:5].to_excel(tmp_path / "new.xlsx", index=False)
    homes[:100].to_csv(tmp_path / "homes.csv", index=False)
    weather = pd.DataFrame({"x": area, "low": area + noise, "high": area + noise[::-1]})
    weather[:100].to_csv(tmp_path / "weather.csv", index=False)
    shutil.copytree(ROOT / "tests/experiments/stored/format1/store", tmp_path / "outputs/try/store")
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for module in tmp_path.glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("page", find_distinct_pages(), ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_page_runs(page, user_directory):
    run_page(page, user_directory)


def test_tutorial_runs_and_does_what_it_says(tmp_path):
    names = run_page(TUTORIAL, tmp_path)
    sets = names["sets"]
    distances = names["X_new"]["distance"]
    assert sets.n_intervals[distances < 100].mean() < 1.1
    assert sets.n_intervals[distances > 250].mean() > 1.9
    assert names["model"].choice_["shape"] == "local"
    assert metrics.coverage(names["y_new"], sets) == pytest.approx(0.9, abs=0.05)
    assert metrics.mean_size(sets) == pytest.approx(3.7, rel=0.15)
    shown = re.findall(r"\(figures/(.*?)\)", TUTORIAL.read_text(encoding="utf-8"))
    assert {path.name for path in tmp_path.glob("*.png")} == set(shown)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run_page(TUTORIAL, scratch)
        for picture in Path(scratch).glob("*.png"):
            shutil.copy(picture, ROOT / "docs" / "figures")
    example = runpy.run_path(str(ROOT / "docs/examples/1_modes_that_part.py"))
    example["figure"].savefig(ROOT / "docs/figures/modes_that_part.png", dpi=170)
