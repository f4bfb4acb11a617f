"""Which studies, methods, back ends and suites exist: the packaged ones and the user's."""

from importlib import resources
from pathlib import Path

PACKAGED = Path(str(resources.files("kdehpd.conf")))


def config_names(group: str, *folders: Path) -> list[str]:
    """Return the names of a config group's files, packaged or in ``folders``."""
    files = (file for folder in (PACKAGED, *folders) for file in (folder / group).glob("*.yaml"))
    return sorted({file.stem for file in files})
