"""What a command asked for, as it is stored: enough to redraw everything from the trials."""

from dataclasses import dataclass, field
from typing import Any, Self

from .metrics import Metric, our_metric


@dataclass(frozen=True)
class MethodRecord:
    """One method within a job."""

    name: str
    fingerprint: str
    """Identifies the trials: it changes with anything that could change their numbers."""
    config: dict[str, Any]
    label: str
    description: str = ""
    colour: str | None = None
    marker: str | None = None
    reference: bool = False
    """Shown for comparison, like the oracle, but neither drawn nor counted as the winner."""


@dataclass(frozen=True)
class JobRecord:
    """One study at one setting."""

    study: str
    title: str
    part: str
    settings: dict[str, Any]
    """The level, the training and calibration sizes, and every swept key."""
    n_test: int
    replicates: int
    seed: int
    as_packaged: bool
    """Whether the study and the level are the packaged ones, unchanged."""
    arguments: list[str]
    """Command-line arguments that select this job."""
    config: dict[str, Any]
    target: str
    plot_against: str | None
    notes: list[str]
    checksums: dict[str, str]
    methods: list[MethodRecord]
    responses: list[str] = field(default_factory=list)
    """The responses' names, if there are several."""

    @property
    def user_metrics(self) -> dict[str, Metric]:
        """The user's metrics by name, from their configs under ``config["metric"]``."""
        metas = {n: given.get("meta") or {} for n, given in self.config.get("metric", {}).items()}
        return {
            name: Metric(
                str(meta.get("label") or name),
                meta.get("better"),
                meaning=str(meta.get("description") or ""),
            )
            for name, meta in metas.items()
        }

    @property
    def scenario(self) -> dict[str, Any]:
        """The function and the keys of a scenario in Python; empty for any other study."""
        given = self.config.get("sample")
        return given if isinstance(given, dict) else {}

    @property
    def precision(self) -> dict[str, float]:
        """The standard error that each of some metrics should reach."""
        return self.config.get("precision", {})

    def metric(self, name: str) -> Metric:
        """Return one of the user's metrics, or of ours."""
        metric = our_metric(name)
        if self.responses:
            side = "side of a cube with a region's volume"
            metric = metric._replace(meaning=metric.meaning.replace("total length of a set", side))
        return self.user_metrics.get(name) or metric


@dataclass(frozen=True)
class Display:
    """What the report shows, and under which names. None of it changes a trial."""

    reference: str | None = None
    metrics: list[str] | None = None
    labels: dict[str, str] = field(default_factory=dict)
    aims: str | None = None

    @property
    def asks_for_results(self) -> bool:
        """Whether the user has chosen something that only the factorial section shows."""
        return bool(self.reference or self.metrics)


@dataclass(frozen=True)
class Origin:
    """What a bundle needs, as it was when the command ran."""

    command: list[str]
    parts: dict[str, list[str]]
    """Each part's overrides, with those of the command line laid over them."""
    files: dict[str, str]
    """The user's configs, modules and R scripts, by path."""
    data: dict[str, str]
    """The checksum of each of the user's data files, by path."""


@dataclass(frozen=True)
class FirstRun:
    """The run that a bundle repeats."""

    summary: str
    """Its ``summary.csv``."""
    versions: dict[str, str]
    processor: str


@dataclass(frozen=True)
class Manifest:
    """The jobs of the latest command on a folder, and the runs that computed trials there."""

    title: str | None
    sections: list[str]
    jobs: list[JobRecord]
    skipped: dict[str, str] = field(default_factory=dict)
    """Studies whose data was unavailable, with the message."""
    runs: list[dict[str, Any]] = field(default_factory=list)
    display: Display = field(default_factory=Display)
    origin: Origin | None = None
    first_run: FirstRun | None = None

    @property
    def current_runs(self) -> list[dict[str, Any]]:
        """The runs that computed trials of the present jobs."""
        current = {method.fingerprint for job in self.jobs for method in job.methods}
        return [run for run in self.runs if current & set(run["fingerprints"])]

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        """Rebuild a manifest from ``dataclasses.asdict`` of one."""
        jobs = [
            JobRecord(**job | {"methods": [MethodRecord(**method) for method in job["methods"]]})
            for job in content["jobs"]
        ]
        # Stores of releases up to 0.2.0 have none of these.
        kinds = {"display": Display, "origin": Origin, "first_run": FirstRun}
        added = {key: kind(**content[key]) for key, kind in kinds.items() if content.get(key)}
        return cls(
            content["title"],
            content["sections"],
            jobs,
            content["skipped"],
            content["runs"],
            **added,
        )
