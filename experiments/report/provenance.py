"""The report's last section: what produced its numbers."""

from collections.abc import Iterator
from typing import Any

import yaml

from ..analysis.summary import Results
from .blocks import Block, Bullets, Code, Heading


def provenance_section(results: Results) -> Iterator[Block]:
    """Yield the seeds, data checksums, runs and resolved configs."""
    jobs = results.manifest.jobs
    yield Heading("Provenance")
    facts = [f"Seed: {', '.join(dict.fromkeys(str(job.seed) for job in jobs))}"]
    checksums = {name: value for job in jobs for name, value in job.checksums.items()}
    facts += [f"SHA-256 of {name}: {value}" for name, value in checksums.items()]
    runs = results.manifest.current_runs
    facts += [_describe(run) for run in runs]
    for versions in dict.fromkeys(tuple(run["versions"].items()) for run in runs):
        facts.append(f"Versions: {', '.join(map(' '.join, versions))}")
    yield Bullets(facts)
    configs = [
        {
            "study": job.study,
            "settings": job.settings,
            "replicates": job.replicates,
            "seed": job.seed,
            "data": job.config,
            "methods": {method.name: method.config for method in job.methods},
        }
        for job in jobs
    ]
    text = yaml.safe_dump_all(configs, sort_keys=False, default_flow_style=None, allow_unicode=True)
    yield Code(text, summary="Resolved config")


def _describe(run: dict[str, Any]) -> str:
    seconds = run["seconds"]
    if seconds is None:
        taken = "interrupted"
    else:
        taken = (
            f"took {seconds:.0f} seconds" if seconds < 120 else f"took {seconds / 60:.1f} minutes"
        )
    return (
        f"Run of {run['rows']:,} trials: started {run['started']}, {taken}; commit "
        f"{run['commit']}; {run['processor']}"
    )
