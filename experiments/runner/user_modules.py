"""The user's modules, sent as source files to workers on other machines."""

import atexit
import shutil
import sys
import tempfile
import threading
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any, NamedTuple

from .fingerprint import is_installed
from .sources import Source
from .worker import clear_caches


class UserFile(NamedTuple):
    """A file at ``root / relative_path``, in the top-level module ``package``."""

    package: str
    root: str
    relative_path: str
    content: bytes


def collect_user_files(sources: dict[str, Source]) -> list[UserFile]:
    """Return the files of the modules that are not installed packages."""
    files = []
    for name, source in sorted(sources.items()):
        package, path = name.partition(".")[0], Path(source.path).absolute()
        if package != "kdehpd" and not is_installed(package):
            root = path.parents[name.count(".") + (path.stem == "__init__")]
            relative_path = path.relative_to(root).as_posix()
            files.append(UserFile(package, str(root), relative_path, path.read_bytes()))
    return files


class _UserModuleFinder:
    """Finds the user's modules ahead of any others of their names on the worker's path."""

    def __init__(self) -> None:
        self.files: list[UserFile] = []
        self.roots: dict[str, str] = {}

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self.roots[name]]) if name in self.roots else None


_finder, _lock = _UserModuleFinder(), threading.Lock()


def install_user_files(files: list[UserFile]) -> None:
    """Make these files the ones that this process imports, in place of an earlier command's."""
    with _lock:
        if files == _finder.files:
            return
        # On a shared disk, import the originals, so that they find any data files beside them.
        roots = {file.package: file.root for file in files}
        if not all(map(_has_local_copy, files)):
            directory = tempfile.mkdtemp(prefix="kdehpd-")
            atexit.register(shutil.rmtree, directory, ignore_errors=True)
            roots = dict.fromkeys(roots, directory)
            for file in files:
                Path(directory, file.relative_path).parent.mkdir(parents=True, exist_ok=True)
                Path(directory, file.relative_path).write_bytes(file.content)
        for name in list(sys.modules):
            if name.partition(".")[0] in roots | _finder.roots:
                del sys.modules[name]
        clear_caches()
        invalidate_caches()
        _finder.files, _finder.roots = files, roots
        if _finder not in sys.meta_path:
            sys.meta_path.insert(0, _finder)


def _has_local_copy(file: UserFile) -> bool:
    try:
        return Path(file.root, file.relative_path).read_bytes() == file.content
    except OSError:
        return False
