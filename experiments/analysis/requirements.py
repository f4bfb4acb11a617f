"""The bands that a full run must meet. They play no part in a verdict's tolerance."""

import pandas as pd

from .bands import PaperCell, band_of, rule_for, tolerances
from .paper import described_method, method_changes, paper_jobs, published_estimate
from .summary import Results


def check_requirements(results: Results) -> pd.DataFrame:
    """Return each required band, with our value and whether it is inside.

    Only a study with all the paper's replicates is checked: with fewer, noise alone would miss.
    """
    lines = []
    for study, result in paper_jobs(results).items():
        for name, method in result.methods.items():
            if len(method.trials) < tolerances()["paper_replicates"][study]:
                continue
            for cell in (PaperCell(study, name, metric) for metric in method.values):
                if rule := rule_for("required", cell):
                    if "band" in rule:
                        described = cell._replace(method=described_method(name))
                        rule = rule_for(rule["band"], described)
                        assert rule is not None
                    ours = method.estimate(cell.metric)
                    band = band_of(rule, ours, published_estimate(cell))
                    lines.append((*cell, ours.value, ours.se, *band, band.holds(ours.value)))
    return pd.DataFrame(lines, columns=[*PaperCell._fields, "value", "se", "low", "high", "met"])


def fails_requirements(results: Results, checks: pd.DataFrame) -> bool:
    """Say whether a run fails for a band that ``check_requirements`` found missed.

    Outside a suite, a run with a changed method is the user's own experiment, and cannot fail.
    """
    is_suite = bool(results.manifest.title)
    is_changed = any(method_changes(result) for result in paper_jobs(results).values())
    return not checks["met"].all() and (is_suite or not is_changed)
