"""The report's section on the replication: the verdicts, the paper's tables, and the causes."""

from collections.abc import Iterator

import pandas as pd

from ..analysis.paper import method_changes, paper_jobs
from ..analysis.replication import TOO_SMALL, judge
from ..analysis.summary import Results
from .blocks import Block, Heading, Links, Paragraph
from .causes import causes
from .study_tables import BOLD_RULE, paper_tables
from .verdict_figure import verdict_picture
from .verdict_tables import counts_table, distances_table, unmatched_table, verdict_line

_OPENING = (
    "This report repeats studies from Sampson and Chan, Highest Probability Density Conformal "
    "Regions (arXiv:2406.08366). Their method, KDE-HPD (the paper's Algorithm 1), gives each new "
    "row a prediction set: one or more intervals that should hold its response with a stated "
    "probability, the level. Methods are compared by coverage, the share of responses that fall in "
    "their sets, and by size, the total length of a set. At equal coverage, smaller is better."
)
_TABLES = (
    "Each of our numbers has the paper's to its right. A method marked as published is run as in "
    "the authors' scripts, which depart from the paper's text. KDE-HPD exact is our variant, whose "
    "coverage is guaranteed. The oracle is the smallest set under the true distribution."
)


def replication_section(results: Results) -> Iterator[Block]:
    """Yield the findings, if any study ran at the paper's settings."""
    jobs, verdicts = paper_jobs(results), judge(results)
    judged = verdicts[verdicts["verdict"] != TOO_SMALL]
    tables = [table for result in jobs.values() for table in paper_tables(result)]
    tables.sort(key=lambda table: table.title)
    if not tables:
        return
    yield Paragraph(_OPENING)
    if not judged.empty or (results.manifest.title and not verdicts.empty):
        yield verdict_picture(verdicts, jobs)
    yield Links({table.title.partition(".")[0]: str(table.name) for table in tables})
    yield from _overview(results, verdicts, judged)
    yield Heading("The paper's tables")
    yield Paragraph(_TABLES)
    yield Paragraph(BOLD_RULE)
    yield from tables
    if judged.empty:
        return
    if reasons := list(causes(jobs)):
        yield Heading("Why some numbers differ")
        yield from reasons
    yield Heading("Number by number")
    for table in (unmatched_table(judged, jobs), distances_table(judged, jobs)):
        if table.rows:
            yield table


def _overview(results: Results, verdicts: pd.DataFrame, judged: pd.DataFrame) -> Iterator[Block]:
    yield Paragraph(verdict_line(verdicts))
    changes = [line for result in paper_jobs(results).values() for line in method_changes(result)]
    if changes:
        yield Paragraph(f"The methods were changed with {' '.join(dict.fromkeys(changes))}.")
    if not judged.empty:
        yield counts_table(judged)
