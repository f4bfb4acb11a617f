"""Import paths that stored manifests name, and that have since moved."""

import re

_PACKAGE = "kdehpd.experiments."
_MOVED_PATHS = {
    "data.own_file": "datasets.user_file",
    "data": "datasets",
    "run": "runner",
    "calibrations.cross.CrossConformal": "runner.calibration_methods.CrossConformalMethod",
    "calibrations.online.Online": "runner.calibration_methods.OnlineMethod",
    "calibrations.weighted.Weighted": "runner.calibration_methods.WeightedMethod",
}
_OLD_PATH = re.compile(rf"{re.escape(_PACKAGE)}({'|'.join(map(re.escape, _MOVED_PATHS))})\b")


def migrate_paths(manifest_text: str) -> str:
    """Replace each moved path: in the configs, the overrides and the files for a bundle."""
    return _OLD_PATH.sub(lambda match: _PACKAGE + _MOVED_PATHS[match[1]], manifest_text)
