"""The report's section on how much the kind of forest, or another swept setting, moves sizes."""

from collections.abc import Iterator

import pandas as pd

from ..analysis.forests import (
    FALSE_ALARMS,
    FOREST_KEY,
    WIDEST_MARGIN,
    compare_forests,
    forests_differ,
)
from ..analysis.paired import size_ratio
from ..analysis.summary import Results, describe_settings, varying_settings
from .blocks import Block, Heading, Paragraph, Table


def sensitivity_section(results: Results) -> Iterator[Block]:
    """Yield the comparison of the two forests, and that of any other setting's two ends."""
    if not (lines := compare_forests(results)).empty:
        yield Heading("The compiled forest against the libraries'")
        yield Paragraph(
            "Methods that need a random forest can use kdehpd's own compiled one, or those of the "
            "libraries quantile-forest and scikit-learn. The choice should not change the mean "
            "size of their prediction sets."
        )
        yield Paragraph(_forest_finding(lines))
        yield _forest_table(lines)
    others = Results(
        results.manifest, [r for r in results.jobs if FOREST_KEY not in r.job.settings]
    )
    if others.jobs:
        yield from _first_against_last(others)


def forest_disagreements(results: Results) -> list[Paragraph]:
    """Return a sentence if the two forests' sizes differ by more than chance allows."""
    lines = compare_forests(results)
    return [Paragraph(_forest_finding(lines))] if forests_differ(lines) else []


def _forest_finding(lines: pd.DataFrame) -> str:
    differing = lines[lines["verdict"] == "differs"]
    if not differing.empty:
        where = "; ".join(differing["label"] + " on " + differing["study"])
        return f"The two forests differ in mean size by more than Monte Carlo error: {where}."
    n_agree = (lines["verdict"] == "agrees").sum()
    return (
        f"The mean sizes agree within Monte Carlo error in {n_agree} of {len(lines)} comparisons."
    )


def _forest_table(lines: pd.DataFrame) -> Table:
    rows = [
        [
            line["study"],
            line["label"],
            line["verdict"],
            str(line["replicates"]),
            _change(line["value"], line["se"]),
            f"{100 * line['margin']:.1f}%",
        ]
        for line in lines.to_dict("records")
    ]
    return Table(
        "Change in mean size with the compiled forest",
        ["Study", "Method", "Verdict", "Replicates", "Change", "Margin"],
        rows,
        "The change is from the libraries' forests to the compiled one, on the same draws. "
        "Standard errors of the paired differences in brackets. If the forests are alike, the "
        f"chance that any change exceeds its margin is at most about {FALSE_ALARMS:.0%}. Where the "
        f"margin is wider than {WIDEST_MARGIN:.0%}, a change within it is not judged: that needs "
        "more replicates.",
        text_columns=3,
        name="forests",
        numbers=lines.drop(columns="label"),
        on_terminal=True,
    )


def _first_against_last(results: Results) -> Iterator[Block]:
    """Yield each method's size at a study's last setting over that at its first."""
    rows, lines = [], []
    for study, jobs in results.by_study().items():
        first, last = jobs[0], jobs[-1]
        for name, method in last.methods.items():
            ratio = size_ratio(method, first.methods[name])
            change = _change(ratio.value, ratio.se)
            rows.append([study, method.method.label, str(ratio.replicates), change])
            lines.append({"study": study, "method": name, **ratio._asdict()})
    before, after = (describe_settings(job, varying_settings(jobs)) for job in (first, last))
    yield Heading("The effect of a setting")
    yield Table(
        "Change in mean size",
        ["Study", "Method", "Replicates", "Change"],
        rows,
        f"From {before} to {after}, on the same draws. Standard errors in brackets.",
        text_columns=2,
        name="sensitivity",
        numbers=pd.DataFrame(lines),
        on_terminal=True,
    )


def _change(ratio: float, se: float) -> str:
    return f"{100 * (ratio - 1):+.1f}% ({100 * se:.1f})"
