"""Composing each job's config from the packaged files, the user's files and the overrides."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra import compose
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from ..errors import UsageError, check_count, suggest
from ..files import read_exactly, read_utf8
from ..limits import check_jobs, check_rows
from ..store.metrics import OUR_METRICS
from .catalogue import PACKAGED, config_names
from .keys import check_keys, unknown_key
from .mappings import expand_mapping
from .overrides import Override, count_jobs, expand
from .values import without_interpolation

# These settle how a command runs, not what its trials are, so they cannot be swept.
RUN_KEYS = (
    "out",
    "n_jobs",
    "strict",
    "retry_failed",
    "report",
    "debug_replicate",
    "backend",
    "row_timeout",
    "precision",
)


@dataclass(frozen=True)
class JobConfig:
    """One job's resolved config, holding only the methods that it runs."""

    name: str
    part: str
    config: dict[str, Any]
    swept: dict[str, Any]
    arguments: list[str]
    as_packaged: bool
    folder: Path = Path()
    """Where the user's configs are."""
    names_methods: bool = False
    """Whether the command itself lists the methods, so that each of them must suit the study."""


class Composer:
    """Composes jobs; ``copy`` is an empty folder, into which it copies the user's config files."""

    def __init__(self, config_dir: Path | None, copy: Path) -> None:
        self.folder, self.copy = (config_dir or Path()).resolve(), copy
        # Hydra searches a copy, as it would take a folder such as out/ for the key of that name.
        self.own_files = [
            file
            for group in ("study", "method", "metric", "backend")
            for pattern in ("*.yaml", "*/*.yaml")
            for file in self.folder.glob(f"{group}/{pattern}")
            if file.is_file()
        ]
        for file in self.own_files:
            copied = copy / file.relative_to(self.folder)
            copied.parent.mkdir(parents=True, exist_ok=True)
            copied.write_bytes(file.read_bytes())
        self.option = [] if config_dir is None else ["--config-dir", str(config_dir)]
        self.methods = config_names("method", self.folder)
        self._designs: dict[str, tuple[Any, Any]] = {}
        self.metrics = config_names("metric", self.folder)

    def find(self, group: str, name: str) -> Path:
        """Return a config's file; Hydra would silently prefer ours to a user's of that name."""
        files = {folder / group / f"{name}.yaml" for folder in (PACKAGED.resolve(), self.folder)}
        found = [file for file in files if file.is_file()]
        if not found:
            known = config_names(group, self.folder)
            misnamed = (self.folder / group / f"{name}.yml").is_file()
            advice = "Its file must end in .yaml." if misnamed else suggest(name, known)
            raise UsageError(f"There is no {group} {name!r}. {advice}")
        if len(found) > 1:
            raise UsageError(f"Your {group}/{name}.yaml has the name of a packaged one: rename it.")
        return found[0]

    def files_behind(self, text: str) -> dict[str, str]:
        """Return the user's config files that ``text`` names, or that those name in turn."""
        found: dict[Path, str] = {}
        while True:
            words = set(re.findall(r"[\w-]+", " ".join([text, *found.values()])))
            named = [
                file for file in self.own_files if {*re.findall(r"[\w-]+", file.stem)} <= words
            ]
            if len(named) == len(found):
                return {file.relative_to(self.folder).as_posix(): found[file] for file in named}
            found = {file: read_exactly(file) for file in named}

    def jobs(self, parts: dict[str, dict[str, Override]]) -> list[JobConfig]:
        """Return a job for each combination of the swept values, in each part."""
        check_jobs(sum(map(count_jobs, parts.values())))
        jobs: list[JobConfig] = []
        rows = 0
        for part, overrides in parts.items():
            uneven = ("study", "methods", "replicates", "study.methods", "study.replicates")
            alike = count_jobs({key: overrides[key] for key in overrides if key not in uneven})
            for job in self._jobs_of_part(overrides, part):
                asked = check_count(job.config["replicates"], "replicates") * len(
                    job.config["methods"]
                )
                rows += asked
                # Composing is slow, so refuse early: `alike` jobs will be as large as this one.
                check_rows(max(rows, asked * alike))
                jobs.append(job)
        return jobs

    def _jobs_of_part(self, overrides: dict[str, Override], part: str) -> Iterator[JobConfig]:
        if "study" not in overrides:
            known = ", ".join(config_names("study", self.folder))
            raise UsageError(f"Name a study, as in kdehpd study=bimodal. There are: {known}.")
        for group in {"study", "backend"} & set(overrides):
            for name in overrides[group].values:
                self.find(group, name)
        swept = [key for key, override in overrides.items() if override.is_sweep and key != "study"]
        try:
            yield from (self._job(lines, swept, part) for lines in expand(overrides))
        except UsageError:
            raise
        except UnicodeDecodeError:
            for file in self.own_files:
                read_utf8(file)
            raise
        except MissingMandatoryValue as error:
            raise UsageError(f"Give {error.full_key}=... for this study.") from None
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError, OSError) as error:
            raise UsageError(self._explain(error, overrides)) from None

    def _job(self, lines: dict[str, str], swept: list[str], part: str) -> JobConfig:
        name = lines["study"].partition("=")[2]
        # Loading a method's file takes a while, so only those that might be used are loaded.
        mentioned = " ".join(lines.values())
        given = [lines["study"]]
        for key in [key for key in lines if key != "study"]:
            given += expand_mapping(key, lines[key])
        config = self._compose(given, mentioned)
        wanted = _listed(config.get("methods"))
        names_methods = wanted != ["all"] and bool({"methods", "study.methods"} & set(lines))
        if wanted == ["all"] and "all" not in (every := [*self.methods, *config.get("method", ())]):
            wanted = list(dict.fromkeys(every))
        if set(wanted) & set(self.methods) - set(config.get("method", ())):
            config = self._compose(given, " ".join([mentioned, *wanted]))
        check_keys(config)
        for method in wanted:
            if method not in config.method:
                known = [*self.methods, *config.method]
                raise UsageError(f"There is no method {method!r}. {suggest(method, known)}")
            if method in self.methods:
                self.find("method", method)
        self._check_metrics(config)
        values = {key: _plain(OmegaConf.select(config, key)) for key in swept}
        content = {key: _resolved(config[key]) for key in map(str, config) if key != "method"}
        content["methods"] = wanted
        content["method"] = {method: _resolved(config.method[method]) for method in wanted}
        arguments = [line for key, line in lines.items() if key.partition(".")[0] not in RUN_KEYS]
        as_packaged = self.find("study", name).parent.parent == PACKAGED.resolve()
        if as_packaged and any(re.match(r"study\.|confidence_level", key) for key in lines):
            as_packaged = _design(config) == self._packaged_design(lines["study"])
        as_packaged &= not any(key.startswith("method.") for key in swept)
        return JobConfig(
            name=name,
            part=part,
            config=content,
            swept=values,
            arguments=[*self.option, *arguments],
            as_packaged=as_packaged,
            folder=self.folder,
            names_methods=names_methods,
        )

    def _packaged_design(self, study: str) -> tuple[Any, Any]:
        if study not in self._designs:
            self._designs[study] = _design(self._compose([study], ""))
        return self._designs[study]

    def _check_metrics(self, config: DictConfig) -> None:
        if not OmegaConf.is_dict(config.metric):
            raise UsageError(unknown_key("metric", config))
        listed = config.metrics if OmegaConf.is_list(config.metrics) else [config.metrics]
        for name in {str(name) for name in listed if name} - {*config.metric, *OUR_METRICS}:
            raise UsageError(
                f"There is no metric {name!r}. Write metric/{name}.yaml, or give "
                f"+metric.{name}._target_=MODULE.FUNCTION."
            )

    def _compose(self, lines: list[str], mentioned: str) -> DictConfig:
        words = set(re.findall(r"[\w-]+", mentioned))
        methods = [f"+method@method.{name}={name}" for name in self.methods if name in words]
        naming = re.findall(r"^\+*(?:metrics=(.*)|metric\.([\w-]+))", "\n".join(lines), re.M)
        named = set(re.findall(r"[\w-]+", " ".join(map(" ".join, naming))))
        metrics = [f"+metric@metric.{name}={name}" for name in self.metrics if name in named]
        folder = json.dumps(f"file://{self.copy.as_posix()}", ensure_ascii=False)
        given = map(without_interpolation, lines)
        return compose("config", [f"hydra.searchpath=[{folder}]", *methods, *metrics, *given])

    def _explain(self, error: Exception, overrides: dict[str, Override]) -> str:
        if unknown := re.match(r"Could not override '([^']+)'", str(error)):
            # Only the method that the key names is loaded: another's file may be broken.
            targets = [
                o.lines[0]
                for key, o in overrides.items()
                if o.lines[0].startswith("+") and key.endswith("._target_")
            ]
            config = self._compose([overrides["study"].lines[0], *targets], unknown[1])
            return unknown_key(unknown[1], config)
        detail = " ".join(str(error).partition("\n    full_key")[0].split())[:300]
        return f"Cannot read the config: {detail.replace(str(self.copy), str(self.folder))}"


def _listed(methods: Any) -> list[str]:
    names = methods if OmegaConf.is_list(methods) else [methods]
    if not names or methods is None:
        raise UsageError("Name at least one method, as in 'methods=[kde_hpd,cqr]'.")
    return list(dict.fromkeys(map(str, names)))


def _resolved(node: Any) -> Any:
    if not OmegaConf.is_config(node):
        return node
    return OmegaConf.to_container(node, resolve=True, throw_on_missing=True)


def _plain(node: Any) -> Any:
    """Return a swept value as something that fits one cell of a table."""
    if node is None:
        return "null"
    return json.dumps(_resolved(node)) if OmegaConf.is_config(node) else node


def _design(config: DictConfig) -> tuple[Any, Any]:
    """Return what must be unchanged for a study to count as the packaged one."""
    study: Any = OmegaConf.to_container(config.study)
    free = ("title", "replicates", "methods")
    return config.confidence_level, {key: study[key] for key in study if key not in free}
