"""Whether the compiled forest and the libraries' give sets of the same mean size."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from .paired import size_ratio
from .summary import JobResult, Results

FOREST_KEY = "study.models.forest"
FALSE_ALARMS = 0.01  # the chance that some comparison fails although the forests are alike
WIDEST_MARGIN = 0.2  # with too few replicates, any two forests would be within the margin
_ALL_STUDIES = "all studies"


def compare_forests(results: Results) -> pd.DataFrame:
    """Return each method's ratio of mean sizes, compiled over library, with a verdict."""
    lines = pd.DataFrame(
        {
            "study": library.job.study,
            "method": name,
            "label": method.method.label,
            **size_ratio(method, library.methods[name])._asdict(),
        }
        for library, compiled in _forest_pairs(results.jobs)
        for name, method in compiled.methods.items()
    )
    if lines.empty:
        return lines
    lines["df"] = lines["replicates"] - 1
    lines = pd.concat([lines, _over_studies(lines)], ignore_index=True)
    # Bonferroni's bound, since one of some twenty comparisons is often two standard errors out.
    lines["margin"] = lines["se"] * stats.t.isf(FALSE_ALARMS / len(lines) / 2, lines["df"])
    within = (lines["value"] - 1).abs() <= lines["margin"]
    cannot_tell = (lines["df"] < 1) | (within & (lines["margin"] > WIDEST_MARGIN))
    lines["verdict"] = np.select([cannot_tell, within], ["not judged", "agrees"], "differs")
    return lines.drop(columns="df")


def forests_differ(comparisons: pd.DataFrame) -> bool:
    """Say whether any line of ``compare_forests`` is further from 1 than chance allows."""
    return not comparisons.empty and bool((comparisons["verdict"] == "differs").any())


def _forest_pairs(jobs: list[JobResult]) -> Iterator[tuple[JobResult, JobResult]]:
    """Yield the library's job and the compiled one, wherever they differ in nothing else."""
    for library in jobs:
        if library.job.settings.get(FOREST_KEY) == "library":
            wanted = library.job.study, library.job.settings | {FOREST_KEY: "compiled"}
            yield from ((library, r) for r in jobs if (r.job.study, r.job.settings) == wanted)


def _over_studies(lines: pd.DataFrame) -> pd.DataFrame:
    """Return each method's mean ratio, which shows a bias too small for any one study."""
    return pd.DataFrame(
        {
            "study": _ALL_STUDIES,
            "method": name,
            "label": own["label"].iloc[0],
            "value": own["value"].mean(skipna=False),
            "se": np.linalg.norm(own["se"]) / len(own),
            "replicates": own["replicates"].sum(),
            "df": own["df"].min(),
        }
        for name, own in lines.groupby("method", sort=False)
        if len(own) > 1 and own["study"].is_unique  # else the ratios share draws
    )
