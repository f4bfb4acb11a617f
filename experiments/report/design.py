"""The report's section on the design, in the order of Morris, White and Crowther's ADEMP."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from ..analysis.factors import Design
from ..analysis.precision import FIRST_REPLICATES
from ..analysis.summary import JobResult, Results
from ..datasets.study import COVERAGE_ROW_COUNT, COVERAGE_SAMPLE_COUNT
from ..store.manifest import JobRecord
from .blocks import Block, Bullets, Heading, Paragraph
from .maths import with_maths
from .names import Names
from .study_tables import study_title

# A study's keys that say how it is measured, or where its data lies, and not what its data is.
_NO_PART_OF_THE_MECHANISM = {
    *("_target_", "_partial_", "n_train", "n_cal", "n_test", "metric", "precision", "sample"),
    *("files", "address", "credit", "path", "separator", "plot_against", "sha256", "shuffle"),
}


def design_section(results: Results) -> Iterator[Block]:
    """Yield the aims, data-generating mechanisms, estimands, methods and performance measures."""
    jobs, names = results.jobs, Names(results)
    methods = {m.name: m for result in jobs for m in result.job.methods}
    yield Heading("Design")
    yield Paragraph(
        "This section follows ADEMP (Morris, White and Crowther, 2019): aims, data-generating "
        "mechanisms, estimands, methods and performance measures."
    )
    yield Heading("Aims", 3)
    aims = results.manifest.display.aims or (
        f"To measure the coverage and the size of the prediction sets of {len(methods)} "
        f"method{'s' * (len(methods) > 1)} in {len(jobs)} setting{'s' * (len(jobs) > 1)}."
    )
    yield Paragraph(with_maths(aims))
    yield Heading("Data-generating mechanisms", 3)
    yield Bullets([_mechanism(own, names) for own in results.by_study().values()])
    yield Heading("Estimands", 3)
    yield Paragraph(_estimands(jobs))
    yield Heading("Methods", 3)
    yield Paragraph(
        "Within a replicate every method gets the same training, calibration and test rows. One "
        "method on one replicate of one setting is a trial. The resolved config, under Provenance, "
        "has the methods' arguments."
    )
    yield Bullets(
        [f"{m.label} ({m.name}): {m.description or _source(m.config)}." for m in methods.values()]
    )
    yield Heading("Performance measures", 3)
    yield Paragraph(_replicates(jobs, names))
    meanings = {metric: r.job.metric(metric).meaning for r in jobs for metric in r.metrics}
    yield Bullets(
        [names.metric(m) + f": {text}" * bool(text) + "." for m, text in meanings.items()]
    )


def _source(method: dict[str, Any]) -> str:
    return str(method.get("script") or method.get("_target_"))


def _mechanism(jobs: list[JobResult], names: Names) -> str:
    design, first = Design.from_jobs(jobs), jobs[0].job
    configs = [_flat(result.job) for result in jobs]
    if first.scenario:
        functions = _listed(result.job.scenario.get("_target_") for result in jobs)
        source = f"Each replicate's rows are drawn by {functions}"
    elif jobs[0].splits_one_table:
        source = (
            f"Each replicate splits the rows of {_listed(n for r in jobs for n in r.job.checksums)}"
        )
    elif "error" in first.config:
        source = "Each replicate draws uniform predictors, and y = mean + scale * error"
    else:
        source = f"Each replicate's rows come from {first.config.get('_target_')}"
    fixed = [
        f"{key}: {names.value(key, value)}"
        for key, value in configs[0].items()
        if value is not None and value is not False and all(c.get(key) == value for c in configs)
    ]
    details = f" ({'; '.join(fixed)})" if fixed else ""
    sizes = (
        f"Rows: {_listed(r.job.settings['n_train'] for r in jobs)} to train, "
        f"{_listed(r.job.settings['n_cal'] for r in jobs)} to calibrate and "
        f"{_listed(r.job.n_test for r in jobs)} to test."
    )
    sentences = [f"{study_title(jobs)}. {source}{details}.", sizes]
    if design.factors:
        factors = [
            f"{names.factor(f)} ({', '.join(names.level(f, i) for i in range(len(f.levels)))})"
            for f in design.factors
        ]
        possible = math.prod(len(factor.levels) for factor in design.factors)
        extent = (
            f"all {possible}"
            if len(design.cells) == possible
            else f"{len(design.cells)} of the {possible}"
        )
        sentences.append(f"Varied, in {extent} combinations: {'; '.join(factors)}.")
    return " ".join(sentences)


def _flat(job: JobRecord) -> dict[str, Any]:
    keys = job.config | job.scenario
    return {key: value for key, value in keys.items() if key not in _NO_PART_OF_THE_MECHANISM}


def _estimands(jobs: list[JobResult]) -> str:
    text = (
        "The target is a prediction set for a new row's response, as small as it can be while it "
        f"holds that response with probability {_listed(sorted(result.level for result in jobs))}."
    )
    if any("true_coverage" in result.metrics for result in jobs):
        text += (
            " Where the distribution is known, the oracle is the smallest set with that "
            "probability at each row; for a discrete distribution, the fewest values with at least "
            "that probability."
        )
    if joint := [result for result in jobs if result.job.responses]:
        text += " For several responses, it is a region that holds them all together."
        if any("true_coverage" in result.metrics for result in joint):
            text += (
                f" A region's true coverage is the share of {COVERAGE_SAMPLE_COUNT:,} draws that "
                f"it holds, at each of the first {COVERAGE_ROW_COUNT} test rows. The noise of "
                "those draws raises the conditional gap a little; for a continuous distribution, "
                "the oracle's gap is that noise alone."
            )
    return text


def _replicates(jobs: list[JobResult], names: Names) -> str:
    counts = sorted({result.job.replicates for result in jobs})
    span = f"{counts[0]:,}" + f" to {counts[-1]:,}" * (len(counts) > 1)
    text = (
        "Each measure is taken over a replicate's test rows, and averaged over the replicates, of "
        f"which a setting has {span}. Its Monte Carlo standard error is the standard deviation of "
        "the replicates divided by the square root of their number. A median has a bootstrap "
        "standard error."
    )
    targets = [f"{se:g} for {names.metric(m)}" for r in jobs for m, se in r.job.precision.items()]
    if targets:
        text += (
            f" After the first {FIRST_REPLICATES} replicates, more were added until they reached "
            "their limit, or every method's standard error was at most "
            f"{', and '.join(dict.fromkeys(targets))}."
        )
    return text


def _listed(values: Iterable[Any]) -> str:
    *others, last = map(str, dict.fromkeys(values))
    return f"{', '.join(others)} or {last}" if others else last
