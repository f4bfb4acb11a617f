"""``--bundle``: a folder in which a referee can repeat a run, and have its figures checked."""

import os
import re
import shlex
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path, PurePath
from typing import Any

import yaml
from jinja2 import Environment

from ..analysis.summary import Results
from ..config.request import Request
from ..errors import WARNING, UsageError
from ..files import user_path, write_atomically
from ..report.text_formats import to_csv
from ..runner.plan import Job
from ..runner.user_modules import collect_user_files
from ..store import Store
from ..store.manifest import Manifest, Origin

_SUITE, _SUMMARY = "suite/rerun.yaml", "first_run/summary.csv"
# These say where and how one command ran, or what else it wrote, and are the referee's to choose.
# Only stored runs have study.predict.
_LOCAL = re.compile(
    r"\+*(out|n_jobs|strict|retry_failed|report|debug_replicate|study\.predict|backend[\w.]*)="
)
_ABSOLUTE_PATH = re.compile(r"""(?<=[\s"'=\[,])(?:~?/|[A-Z]:\\)[^\s"',\]}]+""")


def origin_of(request: Request, jobs: list[Job], command: list[str]) -> Origin:
    """Return the user's files as they are now: by the time of a bundle, they may have changed."""
    specs = [spec for job in jobs for spec in job.specs]
    modules = collect_user_files(
        {name: source for spec in specs for name, source in spec.sources.items()}
    )
    files = {file.relative_path: file.content.decode(errors="surrogateescape") for file in modules}
    files |= {path: text for spec in specs for path, text in spec.scripts.items()}
    data = {}
    for record in (job.record for job in jobs):
        if "path" in record.config and len(record.checksums) == 1:
            data[str(record.config["path"])] = next(iter(record.checksums.values()))
        elif record.scenario:
            data |= record.checksums
    return Origin(command, request.parts, request.config_files | files, data)


def write_bundle(store: Store) -> Path:
    """Write the bundle of a finished run, and return its folder."""
    results = Results.load(store)
    manifest, origin = results.manifest, results.manifest.origin
    if origin is None:
        raise UsageError(
            f"{store.out} was written before kdehpd kept a run's code. Repeat the run's command."
        )
    if any(len(m.trials) < r.job.replicates for r in results.jobs for m in r.methods.values()):
        raise UsageError(f"The run in {store.out} is unfinished. Repeat its command first.")
    portable = _PortablePaths([*origin.files, *origin.data])
    run = _latest_run(manifest)
    versions = dict(run["versions"])
    data = {portable.text(path): value for path, value in origin.data.items()}
    suite = {
        "title": manifest.title,
        "sections": manifest.sections,
        "display": asdict(manifest.display),
        "parts": {
            part: [portable.text(line) for line in lines if not _LOCAL.match(line)]
            for part, lines in origin.parts.items()
        },
        "data": data,
        "first_run": {"summary": _SUMMARY, "versions": versions, "processor": run["processor"]},
    }
    public = {name: value for job in manifest.jobs for name, value in job.checksums.items()}
    readme = _render_readme(
        command=shlex.join(["kdehpd", *(portable.argument(word) for word in origin.command)]),
        run=run,
        own_files=sorted(map(portable.text, origin.files)),
        data=data,
        public={name: value for name, value in public.items() if value not in data.values()},
        r_versions={name: v for name, v in versions.items() if name.split()[0] == "R"},
    )
    files = {portable.text(path): portable.text(text) for path, text in origin.files.items()}
    files |= {
        "README.md": readme,
        "requirements.txt": "".join(
            f"{name}=={version}\n"
            for name, version in sorted(versions.items())
            if name.split()[0] not in ("python", "kdehpd", "R")
        ),
        _SUITE: yaml.safe_dump(suite, sort_keys=False, allow_unicode=True, width=100),
        _SUMMARY: portable.text(to_csv(results.summary())),
    }
    for name, text in files.items():
        for path in dict.fromkeys(filter(_is_on_this_machine, _ABSOLUTE_PATH.findall(text))):
            print(
                f"{WARNING}the bundle's {name} names {path}, which a referee will not have. Use a "
                "path within the run's folder, and list a data file in study.files.",
                file=sys.stderr,
            )
    folder = _cleared(store)
    # The suite goes first, since it marks the folder as ours.
    for name in sorted(files, key=lambda name: name != _SUITE):
        write_atomically(folder / name, files[name].encode(errors="surrogateescape"))
    return folder


class _PortablePaths:
    """Moves paths outside the run's folder into the bundle, so that they reveal no user's name."""

    def __init__(self, paths: list[str]) -> None:
        outside = [
            p
            for p in paths
            if PurePath(p).is_absolute() or re.match(r"~[^$]", p) or ".." in PurePath(p).parts
        ]
        taken = {PurePath(path) for path in paths if path not in outside}
        self._moved = {}
        for number, path in enumerate(outside, 1):
            name = PurePath(PurePath(path).name)
            name = f"files{number}" / name if name in taken else name
            self._moved[path] = name.as_posix()
            taken.add(name)

    def text(self, text: str) -> str:
        """Return text with each such path replaced."""
        for path in sorted(self._moved, key=len, reverse=True):
            text = text.replace(path, self._moved[path])
        return text

    def argument(self, word: str) -> str:
        """Return a word of the command, with only the last part of any other absolute path."""
        return re.sub(r"^([\w.-]+=)?(?:/|~/|[A-Z]:\\)(?:.*[/\\](?=.))?", r"\1", self.text(word))


def _is_on_this_machine(path: str) -> bool:
    """Say whether text is a path here, or the start of one with a space in it."""
    folder = user_path(path).parent
    return folder != folder.parent and os.path.isdir(folder)  # noqa: PTH112


def _latest_run(manifest: Manifest) -> dict[str, Any]:
    """Return the last run that computed current trials, with the versions of all such runs."""
    runs = manifest.current_runs
    if not runs:
        raise UsageError("The store has lost its record of the versions. Run with another out.")
    return runs[-1] | {"versions": {k: v for run in runs for k, v in run["versions"].items()}}


def _render_readme(**facts: Any) -> str:
    template = Path(__file__).with_name("bundle_readme.md.jinja").read_text("utf-8")
    environment = Environment(trim_blocks=True, keep_trailing_newline=True)
    return environment.from_string(template).render(**facts)


def _cleared(store: Store) -> Path:
    """Return the bundle's folder. An earlier bundle is set aside, as files may have been added."""
    folder = store.out / "bundle"
    if os.path.lexists(folder):
        if not (folder / _SUITE).is_file():
            raise UsageError(f"{folder} was not written by kdehpd. Move it away.")
        (store.folder / "earlier").mkdir(exist_ok=True)
        folder.replace(Path(tempfile.mkdtemp(dir=store.folder / "earlier")) / folder.name)
    return folder
