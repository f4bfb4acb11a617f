"""A user's R script: reading it, checking it, and the R process that holds it in each worker."""

import re
import threading
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..errors import UsageError
from ..files import read_utf8, user_path
from .session import RError, Session, from_hex

_STEPS = {"fit": "X, y", "conformalize": "model, X, y", "predict_set": "model, X"}
_SOURCED = re.compile(r"""^[^#\n]*\bsource\(\s*(?:file\s*=\s*)?["']([^"'\n]+)["']""", re.M)
_PACKAGE = re.compile(r"""([A-Za-z][\w.]*)::|\b(?:library|require)\(\s*["']?([A-Za-z][\w.]*)""")


@dataclass(frozen=True)
class RScript:
    """A script's text, which travels to workers, and all else that its numbers depend on."""

    files: dict[str, str]
    """The script and then those that it sources, each by its path as the user wrote it."""
    versions: dict[str, str]
    """Those of R and of the packages that the script uses."""
    parameters: dict[str, list[str]]
    """Those of each of its three functions."""

    @property
    def name(self) -> str:
        """The script's path."""
        return next(iter(self.files))

    def session(self) -> Session:
        """Return this thread's R process for the script, which is started if need be."""
        session, loaded = _loaded.by_name.get(self.name, (None, None))
        if session is None or not session.is_open or loaded != self:
            session, loaded = _start(self.name, self.files)
            if loaded.versions != self.versions:
                raise UsageError(
                    f"This worker has other versions of R or of the packages of {self.name} than "
                    "the machine that runs the command, so its trials would not be the same."
                )
            _loaded.by_name[self.name] = session, self
        return session


class _Loaded(threading.local):
    def __init__(self) -> None:
        # Each script has an R of its own, since one's packages could mask another's functions.
        self.by_name: dict[str, tuple[Session, RScript]] = {}


_loaded = _Loaded()


def read_script(path: str, folder: Path = Path()) -> RScript:
    """Return a script that R can load, from the current folder or else from ``folder``."""
    found = [file for file in (user_path(path), folder / path) if file.is_file()]
    if not found:
        raise UsageError(f"Cannot find the R script {path}.")
    text = read_utf8(found[0])
    if path in _loaded.by_name:
        _, known = _loaded.by_name[path]
        if known.files == _with_sourced({path: text}, known.files):
            return known
    try:
        session, script = _start(path, {path: text})
    except RError as error:
        raise UsageError(f"R cannot load {path}: {' '.join(str(error).split())}") from None
    if missing := [f"{s}({given})" for s, given in _STEPS.items() if s not in script.parameters]:
        raise UsageError(f"{path} must define the function(s) {' and '.join(missing)}.")
    _loaded.by_name[path] = session, script
    return script


def _start(name: str, files: dict[str, str]) -> tuple[Session, RScript]:
    """Return a new R with the script loaded, and what that shows about the script."""
    session = Session()
    with warnings.catch_warnings(record=True) as caught:  # they belong to no trial
        warnings.simplefilter("always")
        try:
            steps = session.ask("load", files[name].replace("\r\n", "\n"), name)
        except RError as error:  # R names a file that it cannot open only in a warning
            raise RError(" ".join([str(error), *(str(w.message) for w in caught)])) from None
    files = files | _with_sourced({name: files[name]}, map(from_hex, session.ask("sourced")))
    named = {"".join(found) for text in files.values() for found in _PACKAGE.findall(text)}
    versions = dict(word.split("=") for word in session.ask("versions", tuple(sorted(named))))
    parameters = {step: names for step, *names in (from_hex(step).split() for step in steps)}
    return session, RScript(files, versions, parameters)


def _with_sourced(script: dict[str, str], loaded: Iterable[str]) -> dict[str, str]:
    """Add the files that R has loaded, and those that a text names for its functions to load."""
    files, here = dict(script), Path.cwd().resolve()
    # Taken from the end, so that a path as the user wrote it comes before R's absolute one.
    waiting = [*loaded, *(name for text in script.values() for name in _SOURCED.findall(text))]
    seen = set()
    while waiting:
        name = waiting.pop()
        if name not in files and (file := user_path(name).resolve()).is_file() and file not in seen:
            seen.add(file)
            if (
                Path(name) == file
                and file.is_relative_to(here)
                and not any(name in text for text in files.values())
            ):
                name = file.relative_to(here).as_posix()
            files[name] = read_utf8(file)
            waiting += _SOURCED.findall(files[name])
    return files
