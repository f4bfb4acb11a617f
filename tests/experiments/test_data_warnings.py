"""Where the warnings about a study's data are shown."""

import re

import numpy as np
import pandas as pd

from kdehpd.experiments.cli import main


def test_warning_goes_to_stderr_and_to_the_top_of_the_report(working_directory, capsys):
    area, price = np.random.default_rng(0).uniform(-50, 50, (2, 700)).round(1)
    homes = pd.DataFrame({"area": area, "price": price, "<b>k": price / 1000 + 5})
    homes.to_csv("homes.csv", index=False)
    study = ["study=file", "study.path=homes.csv", "study.target=price", "out=out"]
    mine = ["+method.mine._target_=own_methods.Mine", "methods=[mine]", "replicates=2", "n_jobs=1"]
    assert main([*study, *mine]) == 0
    printed = capsys.readouterr()
    assert "Warning: '<b>k' gives the response away" in printed.err
    assert "Warning" not in printed.out
    markdown = (working_directory / "out/report.md").read_text(encoding="utf-8")
    assert markdown.split("\n\n")[1].startswith("> **Warning: '&lt;b&gt;k' gives")
    assert markdown.count("Warning:") == 1
    html = (working_directory / "out/report.html").read_text(encoding="utf-8")
    assert re.search(r'</nav>\s*<p class="warning">Warning: &#39;&lt;b&gt;k', html)
