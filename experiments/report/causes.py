"""The explanations of ``causes.yaml``, filled in with a run's numbers."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import yaml

from ..analysis.bands import tolerances
from ..analysis.paper import published, twins
from ..analysis.summary import JobResult
from .blocks import Block, Code, Heading, Paragraph
from .numbers import as_printed, with_error


@cache
def explanations() -> dict[str, dict[str, str]]:
    """Return each cause's ``title``, ``brief``, ``text`` and ``command``."""
    return yaml.safe_load(Path(__file__).with_name("causes.yaml").read_text("utf-8"))


def causes(jobs: dict[str, JobResult]) -> Iterator[Block]:
    """Yield each explanation for which the run has all the numbers."""
    paper = {" ".join(cell): as_printed(v, cell[2]) for cell, v in published()["value"].items()}
    present_name = {name: twin.names[0] for twin in twins().values() for name in twin.names}
    ours = {
        f"{study} {present_name.get(name, name)} {metric}": with_error(
            method.estimate(metric), metric
        ).partition(" ")[0]
        for study, result in jobs.items()
        for name, method in result.methods.items()
        for metric in method.values
        if len(method.values) >= tolerances()["min_replicates"]
    }
    for cause in explanations().values():
        try:
            text = cause["text"].format(ours=ours, paper=paper)
        except KeyError:
            continue
        yield from (Heading(cause["title"], 3), Paragraph(text), Code(cause["command"]))
