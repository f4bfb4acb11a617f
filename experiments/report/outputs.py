"""Everything under ``out`` that is drawn from the stored trials."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from ..analysis.replication import judge
from ..analysis.requirements import check_requirements, fails_requirements
from ..analysis.summary import Results
from ..files import file_stem
from ..store import Store
from .blocks import Block, Heading, Paragraph, Picture, Table
from .checks import precision_blocks, rerun_blocks
from .design import design_section
from .html import to_html
from .latex import to_latex
from .names import Names, labelled
from .output_directory import save
from .problems import data_warnings, missed_bands, problems, warnings_raised
from .provenance import provenance_section
from .sections import SECTIONS
from .sensitivity import forest_disagreements
from .study_tables import SAME_ROWS_CAVEAT, study_title
from .style import render
from .terminal import show
from .text_formats import to_csv, to_markdown
from .verdict_tables import verdict_line

Files = dict[str, str | bytes]
# Like ``map``; a back end's version shares the figures among its workers.
MapFigures = Callable[[Callable[[Picture], Any], list[Picture]], Iterable[Any]]
TRIALS_FAILED, CHECK_FAILED = 1, 3


def write_outputs(store: Store, with_report: bool, map_figures: MapFigures = map) -> int:
    """Write the summaries and the report, show the tables, and return the exit status."""
    results = labelled(Results.load(store))
    manifest, verdicts = results.manifest, judge(results)
    replicates_paper = "replication" in manifest.sections
    checks = check_requirements(results if replicates_paper else Results(manifest, []))
    disagreements = forest_disagreements(results) if "sensitivity" in manifest.sections else []
    failures = [*problems(results), *missed_bands(checks), *disagreements]
    about_data = data_warnings(results)
    method_warnings = list(warnings_raised(results))
    summaries = {"summary.csv": results.summary(), "replication.csv": verdicts}
    files: Files = {name: to_csv(frame) for name, frame in summaries.items() if not frame.empty}
    save(store, files, replaces_all=False)

    against_first, differs_from_first = rerun_blocks(results, str(files["summary.csv"]))
    reached = [*precision_blocks(results), *against_first]
    if "factorial" not in manifest.sections and manifest.display.asks_for_results:
        manifest = replace(manifest, sections=[*manifest.sections, "factorial"])
        results = replace(results, manifest=manifest)
    body = [block for name in manifest.sections for block in SECTIONS[name](results)]
    if with_report:
        title = manifest.title or f"Conformal prediction sets: {study_title(results.jobs)}"
        head: list[Block] = [
            Heading(title, 1),
            *about_data,
            *reached,
            *[Heading("Problems")] * bool(failures),
            *failures,
        ]
        tail: list[Block] = [*[Heading("Warnings")] * bool(method_warnings), *method_warnings]
        files |= _report_files(
            title,
            [*head, *body, *tail, *design_section(results), *provenance_section(results)],
            map_figures,
        )
        if not checks.empty:
            files["tables/requirements.csv"] = to_csv(checks)
        save(store, files, replaces_all=not manifest.skipped)

    show([block for block in body if isinstance(block, Table)])
    print()
    closing = [SAME_ROWS_CAVEAT] * any(result.splits_one_table for result in results.jobs)
    closing += [verdict_line(verdicts)] * replicates_paper
    closing.append(f"Wrote {store.out / ('report.html' if with_report else 'summary.csv')}")
    show([Paragraph(line) for line in closing if line])
    slips = map(Paragraph, Names(results).slips())
    show([*slips, *method_warnings, *about_data, *failures], stderr=True)
    show(reached)
    if differs_from_first:
        return CHECK_FAILED
    if any(method.failures for job in results.jobs for method in job.methods.values()):
        return TRIALS_FAILED
    return CHECK_FAILED if disagreements or fails_requirements(results, checks) else 0


def _report_files(title: str, blocks: list[Block], map_figures: MapFigures) -> Files:
    files: Files = {}
    images = {}
    pictures = [block for block in blocks if isinstance(block, Picture)]
    for picture, rendered in zip(pictures, map_figures(render, pictures), strict=True):
        images[picture.name] = rendered["png"]
        files |= {f"figures/{file_stem(picture.name)}.{k}": v for k, v in rendered.items()}
    for block in blocks:
        if isinstance(block, Table) and block.name is not None:
            stem = f"tables/{file_stem(block.name)}"
            files[f"{stem}.csv"] = to_csv(block.numbers)
            files |= {f"{stem}.md": to_markdown([block]), f"{stem}.tex": to_latex(block)}
    return files | {"report.md": to_markdown(blocks), "report.html": to_html(title, blocks, images)}
