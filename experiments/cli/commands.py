"""What the command does: config, plan, trials on disk, then everything that is drawn from them."""

import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml
from threadpoolctl import threadpool_limits

from ..config.display import check_display, check_metric, is_display, with_arguments
from ..config.request import Request
from ..errors import UsageError, check_count, suggest
from ..files import user_path
from ..runner.backend import Backend
from ..runner.instantiation import instantiate_config
from ..runner.monitor import check_timeout
from ..runner.thread_limits import limit_threads
from ..runner.worker import raise_gc_threshold
from ..store import Store
from ..store.manifest import Manifest


def run(request: Request, start: float, command: Sequence[str] = ()) -> int:
    """Compute the trials that are missing, then write the summaries and the report.

    ``start`` is when the command began, by ``time.perf_counter``, and ``command`` its arguments.
    """
    options = request.jobs[0].config
    for key in ("strict", "retry_failed", "report"):
        if not isinstance(options[key], bool):
            raise UsageError(f"{key} must be true or false; got {options[key]!r}.")
    if options["out"] == "":
        raise UsageError("out is empty. Name a folder, or leave the key out for a new one.")
    row_timeout = check_timeout(options["row_timeout"])
    backend: Backend = instantiate_config(options["backend"], "the back end")
    if options["debug_replicate"] is not None:
        return _debug(request, check_count(options["debug_replicate"], "debug_replicate", least=0))

    raise_gc_threshold()
    with backend.start(), ExitStack() as held:
        # Only now, so that the workers load their libraries while this process does.
        from ..report.output_directory import check_output_directory
        from ..report.outputs import write_outputs
        from ..report.sections import SECTIONS
        from ..report.terminal import show_notes
        from ..runner.plan import plan_jobs
        from .bundle import origin_of
        from .resume import record_duration, resume_run

        for name in request.sections:
            if name not in SECTIONS:
                raise UsageError(f"There is no section {name!r}. {suggest(name, SECTIONS)}")
        jobs, skipped = plan_jobs(request.jobs)
        records = [job.record for job in jobs]
        measured = {metric for job in jobs for metric in job.metrics}
        check_display(request.display, records, measured)
        for metric in {metric for record in records for metric in record.precision}:
            check_metric(metric, "precision", measured)
        show_notes(line for job in jobs for line in (*job.record.notes, *job.warnings))
        store = Store(_out(options))
        check_output_directory(store)
        held.enter_context(store.locked())
        earlier = store.manifest().runs if store.exists() else []
        manifest = Manifest(
            request.title,
            request.sections,
            records,
            skipped,
            earlier,
            display=request.display,
            origin=origin_of(request, jobs, list(command)),
            first_run=request.first_run,
        )
        computed = resume_run(store, manifest, jobs, backend, options["retry_failed"], row_timeout)
        status = write_outputs(store, options["report"], map_figures=backend.map)
        if computed:
            record_duration(store, time.perf_counter() - start)
        return status


def redraw(out: Path, arguments: Sequence[str] = ()) -> int:
    """Write the summaries and the report again, from stored trials alone; keep any new display."""
    from ..analysis.summary import Results
    from ..report.output_directory import check_output_directory
    from ..report.outputs import write_outputs

    for argument in arguments:
        if not is_display(argument):
            raise UsageError(
                f"--redraw takes only display keys, and not {argument}: the stored run has its "
                "settings."
            )
    store = Store(out)
    store.manifest()  # so that a wrong folder is refused before anything is made in it
    check_output_directory(store)
    with store.locked():
        if arguments:
            results = Results.load(store)
            display = with_arguments(results.manifest.display, list(arguments))
            measured = {metric for result in results.jobs for metric in result.metrics}
            check_display(display, results.manifest.jobs, measured)
            store.write_manifest(replace(results.manifest, display=display))
        return write_outputs(store, with_report=True)


def bundle(out: Path) -> int:
    """Write a folder in which someone else can repeat a run."""
    from .bundle import write_bundle

    store = Store(out)
    store.manifest()
    with store.locked():
        folder = write_bundle(store)
    print(f"Wrote {folder}. In a copy of it, kdehpd suite=rerun repeats and checks the run.")
    return 0


def show_config(request: Request) -> int:
    """Print each job's resolved config."""
    print(yaml.safe_dump_all([job.config for job in request.jobs], sort_keys=False), end="")
    return 0


def _debug(request: Request, replicate: int) -> int:
    """Run one replicate here, so that an error shows its traceback and a debugger can stop."""
    from ..runner.plan import plan_jobs
    from ..runner.trial import run_trial

    jobs, _ = plan_jobs(request.jobs)
    with limit_threads(), threadpool_limits(1):
        for job in jobs:
            for spec in job.specs:
                metrics = run_trial(job.setting, spec, replicate)["metrics"]
                values = ", ".join(f"{name} {value:.6g}" for name, value in metrics.items())
                print(f"{job.record.study}, {spec.name}, replicate {replicate}: {values}")
    return 0


def _out(options: dict[str, Any]) -> Path:
    if options["out"] is not None:
        return user_path(str(options["out"]))
    try:
        Path("outputs").mkdir(exist_ok=True)
        stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S_")
        return Path("outputs") / Path(tempfile.mkdtemp(prefix=stamp, dir="outputs")).name
    except OSError as error:
        raise UsageError(f"Cannot write to outputs/ ({error.strerror}): give out=FOLDER.") from None
