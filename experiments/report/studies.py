"""The report's section on each study."""

from collections.abc import Iterator
from dataclasses import replace

from ..analysis.paper import paper_jobs
from ..analysis.summary import Results, describe_settings, varying_settings
from ..errors import WARNING
from .blocks import Block, Bullets, Heading, Paragraph, Table
from .factorial import build_factorial_blocks
from .study_figures import study_pictures
from .study_tables import BOLD_RULE, paper_tables, run_tables, study_title


def build_studies_section(results: Results) -> Iterator[Block]:
    """Yield every study's tables and figures."""
    # The replication's section has the paper's tables, where a report has that section.
    with_paper_tables = "replication" not in results.manifest.sections
    if "factorial" not in results.manifest.sections:
        yield from _build_swept_part_blocks(results)
    yield Heading("Each study")
    yield Paragraph(BOLD_RULE)
    at_paper_settings = paper_jobs(results)
    titles = {study: study_title(jobs) for study, jobs in results.by_study().items()}
    for study, jobs in results.by_study().items():
        is_shared = list(titles.values()).count(titles[study]) > 1
        yield Heading(titles[study] + f" ({study})" * is_shared, 3)
        given = dict.fromkeys(note for result in jobs for note in result.job.notes)
        if notes := [note for note in given if not note.startswith(WARNING)]:
            yield Paragraph(notes[0]) if len(notes) == 1 else Bullets(notes)
        if with_paper_tables and study in at_paper_settings:
            yield from paper_tables(at_paper_settings[study])
        with_main = len(jobs) > 1 or study not in at_paper_settings
        tables = run_tables(jobs, with_main, results.manifest.display.reference)
        yield from map(_fold_table, tables) if len(jobs) > 1 else tables
        shown = at_paper_settings.get(study, jobs[0])
        yield from study_pictures(shown, describe_settings(shown, varying_settings(jobs)))


def _build_swept_part_blocks(results: Results) -> Iterator[Block]:
    """Yield the factorial results of each part of a suite that sweeps more than its studies."""
    for part, jobs in results.group_by_part().items():
        if len(jobs) > len({result.job.study for result in jobs}):
            yield Heading(f"Results of {part}" if part else "Results")
            yield from build_factorial_blocks(results, jobs, f"factorial_{part}".rstrip("_"))


def _fold_table(table: Table) -> Table:
    """Fold a sweep's long table and keep it off the terminal: the factorial table has its data."""
    return replace(table, folded=True, on_terminal=False)
