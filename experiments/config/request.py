"""From a command line, which may name a suite, to one resolved config per job."""

import sys
from dataclasses import asdict, dataclass, replace
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

from hydra import initialize_config_module

from ..errors import UsageError
from ..files import checksum, user_path
from ..store.manifest import Display, FirstRun
from .composer import RUN_KEYS, Composer, JobConfig
from .display import is_display, with_arguments
from .overrides import Override, parse_overrides
from .suites import Suite, read_suite


@dataclass(frozen=True)
class Request:
    """Everything that one command asks for."""

    jobs: list[JobConfig]
    title: str | None
    sections: list[str]
    display: Display
    parts: dict[str, list[str]]
    """Each part's overrides, with those of the command line laid over them."""
    config_files: dict[str, str]
    """The user's config files that the jobs may have read, by path."""
    first_run: FirstRun | None
    """The run whose figures this one must reproduce."""


def read_request(arguments: list[str], multirun: bool, config_dir: Path | None = None) -> Request:
    """Compose the jobs of a study, a sweep or a suite."""
    folder = config_dir or Path()
    overrides = parse_overrides([a for a in arguments if not is_display(a)], multirun, folder)
    for key, override in overrides.items():
        if override.is_sweep and key.partition(".")[0] in (*RUN_KEYS, "suite"):
            raise UsageError(f"{key} takes one value for the whole command, not several.")
        if override.is_sweep and not multirun:
            values = ",".join(override.values)
            raise UsageError(
                f"{key} has several values. Add -m to sweep over them, write '{key}=[{values}]' "
                f"for a list, or \"{key}='{values}'\" for text with a comma."
            )
    if config_dir is not None and not config_dir.is_dir():
        raise UsageError(f"--config-dir {config_dir} is not a folder.")
    with TemporaryDirectory() as copy, initialize_config_module("kdehpd.conf", version_base="1.3"):
        composer = Composer(config_dir, Path(copy))
        suite = Suite(None, ["factorial", "replication", "studies"], {"": []})
        parts = {"": overrides}
        if "suite" in overrides:
            name = overrides.pop("suite").values[0]
            suite = read_suite(composer.find("suite", name))
            parts = _parts_of(suite, overrides, folder)
            if not parts:
                studies = ",".join(overrides["study"].values)
                raise UsageError(f"The suite {name} has no study {studies}.")
        _check_data(suite.data)
        display = with_arguments(suite.display, arguments)
        jobs = _with_keys_used(composer.jobs(parts), overrides)
    for job in jobs:
        job.config["display"] = asdict(display)
    first_run = suite.first_run
    moving = [key for key in overrides if key not in RUN_KEYS and not key.startswith("backend.")]
    if first_run and moving:
        print(
            f"{moving[0]} changes the run, so it is not checked against the first.", file=sys.stderr
        )
        first_run = None
    lines = {part: [override.argument for override in parts[part].values()] for part in parts}
    names = [line for part in lines.values() for line in part]
    names += [name for job in jobs for name in job.config["methods"]]
    files = composer.files_behind(" ".join(names))
    return Request(jobs, suite.title, suite.sections, display, lines, files, first_run)


def _parts_of(
    suite: Suite, given: dict[str, Override], folder: Path
) -> dict[str, dict[str, Override]]:
    """Return a suite's parts, in which a key that tells a study's parts apart counts as swept."""
    parts = {
        part: combined
        for part, lines in suite.parts.items()
        if (combined := _within_suite(parse_overrides(lines, True, folder), given)) is not None
    }
    for own, other in permutations(parts.values(), 2):
        if "study" in own and "study" in other and {*own["study"].lines} & {*other["study"].lines}:
            for key in own.keys() & other.keys() - {"study", "methods", "replicates"}:
                if own[key].values != other[key].values and key.partition(".")[0] not in RUN_KEYS:
                    own[key] = replace(own[key], is_sweep=True)
    return parts


def _check_data(checksums: dict[str, str]) -> None:
    for path, wanted in checksums.items():
        if not user_path(str(path)).is_file():
            raise UsageError(f"Put the data file {path} here; its SHA-256 is {wanted}.")
        if checksum(user_path(str(path))) != wanted:
            raise UsageError(f"{path} is not the file of the first run, whose SHA-256 is {wanted}.")


def _with_keys_used(jobs: list[JobConfig], overrides: dict[str, Override]) -> list[JobConfig]:
    """Return the jobs, after saying which overrides are for a method that none of them runs."""
    running = {name for job in jobs for name in job.config["methods"]}
    named = {key.split(".")[1] for key in overrides if key.startswith("method.")}
    for name in sorted(named - running):
        print(f"method.{name} is set, but {name} is not among the methods.", file=sys.stderr)
    return jobs


def _within_suite(
    part: dict[str, Override], given: dict[str, Override]
) -> dict[str, Override] | None:
    """Lay the user's overrides over a part of a suite; ``study`` picks among its studies."""
    if "study" not in given:
        return part | given
    offered = part.get("study", given["study"]).lines
    lines = [line for line in offered if line in given["study"].lines]
    return part | given | {"study": Override("study", lines, is_sweep=True)} if lines else None
