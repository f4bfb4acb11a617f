"""The Python version that the project names, and how the Makefile finds an interpreter."""

import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
VERSION = (ROOT / ".python-version").read_text("utf-8").strip()
# It reports a version, and creates an environment that holds a copy of itself and a log of pip.
FAKE_PYTHON = """#!/bin/sh
case "$*" in
  *sysconfig*) echo {version} ;;
  *ensurepip*) {has_venv} ;;
  "-m venv"*)
    for directory; do :; done
    [ "$3" = --clear ] && rm -r "$directory"
    mkdir -p "$directory/bin" && cp "$0" "$directory/bin/python" && echo > "$directory/pyvenv.cfg"
    printf '#!/bin/sh\\necho "$@" >> pip.log\\n' > "$directory/bin/pip"
    chmod +x "$directory/bin/pip" ;;
  *) exit 1 ;;
esac
"""
# It finds an interpreter only after installing one.
FAKE_UV = """#!/bin/sh
[ "$2" = install ] && cp -r "$HOME/download" "$HOME/managed"
[ "$2" = find ] && [ -d "$HOME/managed" ] && echo "$HOME/managed/python"
"""
needs_make = pytest.mark.skipif(not shutil.which("make") or os.name == "nt", reason="needs make")


def write_program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def write_python(path, version=VERSION, has_venv="true"):
    write_program(path, FAKE_PYTHON.format(version=version, has_venv=has_venv))


@pytest.fixture
def run_make(tmp_path):
    """Set up the base environment in a copy of the project, where python3 is another version."""
    for name in ("Makefile", ".python-version", "pyproject.toml", "constraints.txt", ".ci/venv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy2(ROOT / name, tmp_path / name)
    write_python(tmp_path / "bin/python3", "3.99")
    for name in ("make", "cat", "cp", "chmod", "mkdir", "mktemp", "rm", "sort", "touch"):
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))

    def run(*arguments):
        return subprocess.run(
            ["make", ".venv/.base", *arguments],
            cwd=tmp_path,
            env={"PATH": str(tmp_path / "bin"), "HOME": str(tmp_path), "PYTHON": "python3"},
            capture_output=True,
            text=True,
        )

    return run


def get_environment_version(directory):
    command = [directory / ".venv/bin/python", "sysconfig"]
    return subprocess.check_output(command, text=True).strip()


def test_requires_python_is_the_pinned_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["requires-python"] == f">={VERSION}"
    assert f"Programming Language :: Python :: {VERSION}" in project["classifiers"]


@needs_make
@pytest.mark.parametrize(
    "path",
    [
        f"bin/python{VERSION}",
        "bin/python",
        f".pyenv/versions/{VERSION}.2/bin/python",
        "download/python",
    ],
)
def test_interpreter_is_found_and_the_environment_reused(run_make, tmp_path, path):
    write_python(tmp_path / path)
    write_program(tmp_path / "bin/uv", FAKE_UV)
    assert run_make().returncode == run_make().returncode == 0
    assert get_environment_version(tmp_path) == VERSION
    assert len((tmp_path / "pip.log").read_text().splitlines()) == 1
    assert (tmp_path / "managed").exists() == path.startswith("download")


@needs_make
def test_environment_of_another_version_is_rebuilt(run_make, tmp_path):
    write_python(tmp_path / f"bin/python{VERSION}")
    run_make("PYTHON=python3")
    assert get_environment_version(tmp_path) == "3.99"
    (tmp_path / ".venv/stale").touch()
    assert run_make().returncode == 0
    assert get_environment_version(tmp_path) == VERSION
    assert len((tmp_path / "pip.log").read_text().splitlines()) == 2
    assert not (tmp_path / ".venv/stale").exists()


@needs_make
def test_without_a_usable_interpreter_one_line_says_what_to_install(run_make, tmp_path):
    write_python(tmp_path / f"bin/python{VERSION}", has_venv="false")
    write_python(tmp_path / "bin/python", f"{VERSION}t")
    run_make("PYTHON=python3")
    result = run_make()
    [message] = [line for line in result.stderr.splitlines() if not line.startswith("make")]
    assert result.returncode != 0
    assert message.startswith(f"Install Python {VERSION}")
    assert get_environment_version(tmp_path) == "3.99"


@needs_make
@pytest.mark.parametrize("interpreter", ["python3.9", "absent"])
def test_named_interpreter_must_be_recent_enough(run_make, tmp_path, interpreter):
    write_python(tmp_path / "bin/python3.9", "3.9")
    assert f"must be Python {VERSION} or later" in run_make(f"PYTHON={interpreter}").stderr
    assert not (tmp_path / ".venv").exists()


@needs_make
def test_directory_that_is_no_environment_keeps_its_files(run_make, tmp_path):
    write_python(tmp_path / f"bin/python{VERSION}")
    write_program(tmp_path / ".venv/notes.txt", "")
    assert run_make().returncode == 0
    assert (tmp_path / ".venv/notes.txt").exists()
