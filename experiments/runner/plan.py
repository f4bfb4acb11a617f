"""Builds and validates the jobs of a command, before any trial runs."""

from dataclasses import dataclass, replace
from typing import Any

from kdehpd._calibration import get_min_row_count
from kdehpd._validation import check_level

from ..config.composer import JobConfig
from ..config.targets import check_keys_taken
from ..datasets.splits import RandomSplits
from ..datasets.streams import Stream
from ..datasets.study import Study
from ..errors import DataUnavailable, UsageError, check_count
from ..store.manifest import JobRecord, MethodRecord
from ..store.metrics import DIAGNOSTICS, KNOWN_DISTRIBUTION, OUR_METRICS, STREAM, WHOLE_NUMBERS
from .diagnostics import resolve_diagnostics_option
from .fingerprint import compute_digest, trace_code
from .instantiation import instantiate_config
from .method_plan import plan_method, select_compatible_methods
from .metric_plan import plan_metrics, strip_meta
from .shared_fits import link_to_bases
from .trial import MethodSpec, Setting, run_trial

# Keys of a study's config that are for the harness, not for the study's ``_target_``.
_HARNESS_KEYS = ("title", "replicates", "methods", "models", "calibrate_by_group", "diagnostics")


@dataclass(frozen=True)
class Job:
    """A job's record for the store, and the objects that compute its trials."""

    record: JobRecord
    setting: Setting
    specs: list[MethodSpec]
    warnings: list[str]

    @property
    def metrics(self) -> list[str]:
        """The metrics that its trials will have."""
        study = self.setting.study
        is_available = {
            None: True,
            KNOWN_DISTRIBUTION: study.distribution is not None,
            WHOLE_NUMBERS: study.description.has_integer_response,
            DIAGNOSTICS: self.setting.diagnostics,
            STREAM: isinstance(study, Stream),
        }
        built_in = [
            name
            for name, metric in OUR_METRICS.items()
            if is_available[metric.needs]
            and not (metric.of_one_response and study.description.responses)
        ]
        groups = study.table.groups if isinstance(study, RandomSplits) else {}
        return [*built_in, *(f"coverage:{name}" for name in groups), *self.record.user_metrics]


def plan_jobs(configs: list[JobConfig]) -> tuple[list[Job], dict[str, str]]:
    """Return the jobs, and the studies that are skipped for missing data, with the reason."""
    jobs, skipped = [], {}
    for config in configs:
        if config.name in skipped:
            continue
        try:
            jobs.append(_plan_job(config))
        except DataUnavailable as error:
            skipped[config.name] = str(error)
    if skipped and (not jobs or configs[0].config["strict"]):
        raise DataUnavailable("\n".join(dict.fromkeys(skipped.values())))
    return jobs, skipped


def _plan_job(job: JobConfig) -> Job:
    config, study_config = job.config, job.config["study"]
    try:
        level = check_level(config["confidence_level"])
    except ValueError as error:
        raise UsageError(str(error)) from None
    replicates = check_count(config["replicates"], "replicates")
    seed = check_count(config["seed"], "seed", least=0)
    target_config = {key: value for key, value in study_config.items() if key not in _HARNESS_KEYS}
    check_keys_taken(target_config, "study", also=_HARNESS_KEYS)
    study: Study = instantiate_config(target_config, f"study {job.name}")
    if (by_group := study_config["calibrate_by_group"]) not in (True, False, None):
        raise UsageError(f"study.calibrate_by_group must be true or false; got {by_group!r}.")
    diagnostics = resolve_diagnostics_option(study_config["diagnostics"], study)
    setting = Setting(
        name=job.name,
        study=study,
        seed=seed,
        level=level,
        by_group=bool(by_group),
        diagnostics=diagnostics,
        metrics=plan_metrics(job, study),
    )
    warnings = _check_groups(study, level) if setting.by_group else []

    description = study.description
    study_code = trace_code(target_config, run_trial.__module__)
    inputs = [job.name, target_config, description.checksums, seed, level, setting.by_group]
    inputs += [diagnostics, study_code.get_identity()]
    sources, versions = study_code.sources, study_code.versions
    for name, entry in sorted(config["metric"].items()):
        code = trace_code(strip_meta(entry))
        inputs.append([name, strip_meta(entry), code.get_identity()])
        sources, versions = sources | code.sources, versions | code.versions
    specs, methods, base_names = [], [], {}
    for name, entry in select_compatible_methods(job, study).items():
        spec, method, meta = plan_method(name, entry, setting, job.folder)
        code = trace_code(method)
        if "built_on" in meta:
            base_names[name] = meta.pop("built_on")
        options = spec.raw_predictors, spec.seeded_as
        fingerprint = compute_digest(
            [inputs, name, method, options, code.get_identity(), spec.scripts, spec.versions]
        )
        all_versions = versions | code.versions | spec.versions
        specs.append(replace(spec, sources=sources | code.sources, versions=all_versions))
        methods.append(MethodRecord(name, fingerprint, method, meta.pop("label", name), **meta))
        if "confidence_level" not in spec.injected_parameters:
            source = "its own config" if "confidence_level" in method else "its own code"
            warnings.append(f"{name} takes its level from {source}, not from confidence_level.")
    specs, methods = link_to_bases(specs, methods, base_names)

    settings = {"confidence_level": level, "n_train": study.sizes[0], "n_cal": study.sizes[1]}
    standard_keys = ("confidence_level", "study.n_train", "study.n_cal")
    settings |= {
        _get_column_name(key): value for key, value in job.swept.items() if key not in standard_keys
    }
    recorded_config = target_config | {"calibrate_by_group": setting.by_group}
    if description.defaults:
        recorded_config["sample"] = target_config["sample"] | description.defaults
    if config["metric"]:
        recorded_config["metric"] = config["metric"]
    if config["precision"] != {}:
        recorded_config["precision"] = _check_precision(config["precision"])
    record = JobRecord(
        study=job.name,
        title=str(study_config["title"] or description.title or job.name),
        part=job.part,
        settings=settings,
        n_test=study.sizes[2],
        replicates=replicates,
        seed=seed,
        as_packaged=job.as_packaged,
        arguments=job.arguments,
        config=recorded_config,
        target=description.target,
        plot_against=description.plot_against,
        notes=list(description.notes),
        checksums=description.checksums,
        methods=methods,
        responses=list(description.responses),
    )
    return Job(record, setting, specs, warnings)


def _check_precision(targets: Any) -> dict[str, float]:
    if not isinstance(targets, dict):
        raise UsageError("Name the metric of a precision, as in +precision.size=0.01.")
    for metric, standard_error in targets.items():
        if metric == "seconds":
            raise UsageError("precision.seconds is refused: the replicates would not repeat.")
        if type(standard_error) not in (int, float) or not standard_error > 0:
            raise UsageError(
                f"precision.{metric} must be a positive standard error; got {standard_error!r}."
            )
    return targets


def _check_groups(study: Study, level: float) -> list[str]:
    """Reject a group with too few calibration rows; return a warning if it may have too few."""
    if not study.group_fractions:
        raise UsageError(
            "study.calibrate_by_group needs groups that hold each row once; for a file, name a "
            "column with study.group."
        )
    name = min(study.group_fractions, key=study.group_fractions.__getitem__)
    expected_count = study.group_fractions[name] * study.sizes[1]
    required_count = get_min_row_count(level)
    message = (
        f"The group {name!r} gets about {expected_count:.0f} calibration rows in a split, and its "
        f"sets are unbounded with fewer than {required_count}. Merge small groups, or raise "
        "study.n_cal."
    )
    if expected_count < required_count:
        raise UsageError(message)
    return [message] if expected_count - 3 * expected_count**0.5 < required_count else []


def _get_column_name(key: str) -> str:
    """Return a swept key's column name, avoiding the summary's ``replicates`` column."""
    return "replicates_asked" if key == "replicates" else key
