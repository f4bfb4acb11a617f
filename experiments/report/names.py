"""What the report calls factors, their values, methods and metrics, given ``display.labels``."""

import copy
import json
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..analysis.factors import Design, DesignCell, Factor
from ..analysis.summary import JobResult, MethodResult, Results
from ..errors import suggest
from ..store.manifest import JobRecord, MethodRecord
from .maths import unread_maths, with_maths

_OUR_NAMES = {
    "study": "Study",
    "part": "Part",
    "confidence_level": "Level",
    "n_train": "Training rows",
    "n_cal": "Calibration rows",
    "study.n_test": "Test rows",
    "study.sample._target_": "Scenario",
    "replicates_asked": "Replicates",
}


class Names:
    """Looks names up. A key may be shortened to its last parts, and a value follow its key."""

    def __init__(self, results: Results, use_study_titles: bool = True) -> None:
        self._given = results.manifest.display.labels
        self._labels = {_bare(name): with_maths(label) for name, label in self._given.items()}
        self._results, self._use_study_titles = results, use_study_titles
        self._values = {
            value for r in results.jobs for value in (r.job.study, *r.job.settings.values())
        }
        titles = {r.job.study: r.job.title for r in results.jobs if use_study_titles}
        self._titles = {s: t for s, t in titles.items() if list(titles.values()).count(t) == 1}

    def label(self, *names: str) -> str | None:
        """Return the user's label for the first of some names that has one."""
        return next((self._labels[n] for n in map(_bare, names) if n in self._labels), None)

    def method(self, method: MethodRecord) -> str:
        """Return a method's label; a name that is also a setting's value means that value."""
        plain = [method.name] * (method.name not in self._values)
        return self.label(f"method.{method.name}", *plain) or with_maths(method.label)

    def metric(self, name: str) -> str:
        """Return a metric's heading."""
        jobs = [result.job for result in self._results.jobs]
        job = next((job for job in jobs if name in job.user_metrics), jobs[0])
        return self.label(name) or job.metric(name).label

    def key(self, key: str) -> str:
        """Return a setting's heading."""
        short = key.removeprefix("study.").removeprefix("sample.")
        return self.label(*_key_names(key)) or _OUR_NAMES.get(key, short)

    def value(self, key: str, value: Any) -> str:
        """Return the text for one value of a setting."""
        plain = self._titles.get(value, value) if key == "study" else _plain(value)
        return self.label(*_value_names(key, value)) or plain

    def factor(self, factor: Factor) -> str:
        """Return a factor's heading."""
        return " / ".join(self.key(factor.keys[place]) for place in self._shown(factor))

    def level(self, factor: Factor, number: int) -> str:
        """Return the text for one level of a factor."""
        values = factor.levels[number]
        return " / ".join(self.value(factor.keys[i], values[i]) for i in self._shown(factor))

    def get_factor_headings(self, design: Design) -> list[str]:
        """Return the headings of the columns that identify a cell."""
        return [self.factor(factor) for factor in design.factors] or [self.key("study")]

    def get_cell_levels(self, design: Design, cell: DesignCell) -> list[str]:
        """Return a cell's text in each of those columns."""
        levels = zip(design.factors, cell.level_indices, strict=False)
        job = cell.result.job
        study = job.title if self._use_study_titles else self.value("study", job.study)
        return [self.level(factor, index) for factor, index in levels] or [study]

    def describe_level(self, factor: Factor, index: int) -> str:
        """Return a level, after its factor's name if numbers or keywords would be ambiguous."""
        levels = [self.level(factor, other) for other in range(len(factor.levels))]
        is_ambiguous = factor.is_numeric or any(
            level in ("true", "false", "null", "default") or level[:1] in "0123456789-["
            for level in levels
        )
        return f"{self.factor(factor)} = {levels[index]}" if is_ambiguous else levels[index]

    def describe_cell(self, design: Design, cell: DesignCell) -> str:
        """Return a cell's levels in one line."""
        levels = map(self.describe_level, design.factors, cell.level_indices, strict=True)
        return ", ".join(levels) or self.get_cell_levels(design, cell)[0]

    def slips(self) -> list[str]:
        """Return a sentence for each label that names nothing, or whose maths cannot be set."""
        known, usual = set(), set()
        for result in self._results.jobs:
            usual |= {*result.methods, *result.metrics}
            known |= {f"method.{name}" for name in result.methods}
            job = result.job
            for key, value in ({"study": job.study, "part": job.part} | job.settings).items():
                known |= {*_key_names(key), *_value_names(key, value)}
                usual |= {key.rpartition(".")[2], _plain(value)} - {""}
        bare = set(map(_bare, known | usual))
        labels = [m.label for job in self._results.manifest.jobs for m in job.methods]
        unread = dict.fromkeys(
            f for text in (*self._given.values(), *labels) for f in unread_maths(text)
        )
        return [f"Cannot set {formula} as maths, so it is shown as text." for formula in unread] + [
            f"display.labels.{name} names nothing in this run. {suggest(name, usual, 40)}"
            for name in self._given
            if _bare(name) not in bare
        ]

    def _shown(self, factor: Factor) -> list[int]:
        """Return which of a factor's keys to print: one that is labelled stands for the others."""
        columns = list(zip(*factor.levels, strict=True))
        places = range(len(columns))
        labelled = [place for place in places if self.label(*_key_names(factor.keys[place]))]
        if any(len(set(columns[place])) == len(factor.levels) for place in labelled):
            return labelled
        return [place for place in places if columns[place] not in columns[:place]]


def labelled(results: Results) -> Results:
    """Return results whose methods, metrics and studies bear the user's labels, maths marked."""
    names = Names(results)
    jobs = []
    for result in results.jobs:
        job = _labelled_job(result.job, names)
        methods = {m.name: MethodResult(m, result.methods[m.name].trials) for m in job.methods}
        jobs.append(JobResult(job, methods))
    return Results(results.manifest, jobs)


def _labelled_job(job: JobRecord, names: Names) -> JobRecord:
    methods = [replace(m, label=names.method(m)) for m in job.methods]
    # A file's study takes its title from a column, which no user wrote as a label.
    title = job.title if job.title == job.target else with_maths(job.title)
    config = copy.deepcopy(job.config)
    for name, metric in job.user_metrics.items():
        given = config["metric"][name]
        label = names.label(name) or with_maths(metric.label)
        given["meta"] = (given.get("meta") or {}) | {"label": label}
    title = names.label(*_value_names("study", job.study)) or title
    return replace(job, methods=methods, title=title, config=config)


def _key_names(key: str) -> list[str]:
    parts = (f"study.{key}" if key in ("n_train", "n_cal") else key).split(".")
    return [".".join(parts[start:]) for start in range(len(parts))]


def _value_names(key: str, value: Any) -> list[str]:
    texts = dict.fromkeys(
        [_plain(value), str(value), str(float(value) if type(value) is int else value)]
    )
    return [*(f"{name}.{text}" for name in _key_names(key) for text in texts), *texts]


def _bare(name: str) -> str:
    return re.sub(r"""[\s"']""", "", name)


def _plain(value: Any) -> str:
    """Return a setting's value for print; a mapping reads ``t(df 3)``."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        with suppress(ValueError):
            value = json.loads(value)
    if isinstance(value, dict):
        kind = str(value.get("distribution") or value.get("_target_", "")).rpartition(".")[2]
        rest = [
            f"{k} {_plain(v)}" for k, v in value.items() if k not in ("distribution", "_target_")
        ]
        return f"{kind}({', '.join(rest)})" if kind and rest else kind or ", ".join(rest)
    if isinstance(value, list):
        return f"[{', '.join(map(_plain, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "default", True: "true", False: "false"}[value]
    return str(value)
