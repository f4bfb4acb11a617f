"""The file of a saved model: a zip archive, whose checksums detect damage."""

import json
import math
import os
import uuid
import zipfile
import zlib
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from sklearn.exceptions import NotFittedError

from .._validation import get_final_step, is_trained
from ._bytecode import PYTHON_VERSION
from ._pickling import get_version, reduce_class
from ._registry import get_tag
from ._tree import EncodedModel, UnknownTagError, decode_model, encode_model
from ._unpickler import find_decompressor, unpickle
from .migrations import FORMAT

_HEADER, _TREE, _ARRAYS, _FOREIGN = "kdehpd.json", "model.json", "arrays.bin", "foreign.pickle"
# A zip archive names its first member after 30 bytes.
_PREFIX_LENGTH = 30 + len(_HEADER)
# What zipfile and json raise on a damaged archive, depending on the byte that is wrong.
_READ_ERRORS = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError),
    *(KeyError, OverflowError, RuntimeError, TypeError, ValueError),
)
# The limits on an untrusted file, which docs/serving.md states.
_BASE_MEMBER_BYTES, _MAX_COMPRESSION_RATIO = 2**24, 100
_BASE_ELEMENTS, _ELEMENTS_PER_BYTE = 10**7, 10


class NotAModelError(ValueError):
    """A file is not a saved model, not even a damaged one."""


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted model to a file that this and every later version can :func:`load`.

    The default ``KDEHPDRegressor``, also within cross-conformal or online sets, is saved as plain
    data, independent of any other package's version. Models of your own, or of
    scikit-learn, are pickled within the file, and follow their own library's rules. A file that is
    at ``path`` is replaced only once the new one is complete.

    Parameters
    ----------
    model : estimator
        A split, cross-conformal or online model, or what :func:`shift_weights` returns.
    path : str or path
        By convention it ends in ``.kdehpd``.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import kdehpd
    >>> X = np.random.default_rng(0).normal(size=(200, 2))
    >>> model = kdehpd.KDEHPDRegressor(random_state=0).fit_conformalize(X[:, :1], X.sum(axis=1))
    >>> with tempfile.TemporaryDirectory() as directory:
    ...     kdehpd.save(model, f"{directory}/model.kdehpd")
    ...     loaded = kdehpd.load(f"{directory}/model.kdehpd")
    >>> loaded.predict_set([[1.0]]) == model.predict_set([[1.0]])
    True
    """
    save_with(model, path, {})


def save_with(model: Any, path: str | os.PathLike[str], attachments: dict[str, bytes]) -> None:
    """Save a model with further members in its archive, which ``load`` ignores."""
    _check_fitted(model)
    encoded = encode_model(model)
    foreign_names = sorted(
        {f"{type(value).__module__}.{type(value).__qualname__}" for value in encoded.foreign}
    )
    members = {
        _TREE: json.dumps(encoded.tree, allow_nan=False, separators=(",", ":")).encode(),
        _ARRAYS: encoded.arrays,
    }
    header = {
        "format": FORMAT,
        "version": get_version(),
        "python": PYTHON_VERSION,
        "foreign": foreign_names,
        "crc32": {name: zlib.crc32(content) for name, content in members.items()},
    }
    if encoded.foreign:
        members[_FOREIGN] = _pickle_foreign(encoded.foreign, foreign_names)
    members = {_HEADER: json.dumps(header, indent=1).encode(), **members, **attachments}
    _write_atomically(Path(path), members)


def load(path: str | os.PathLike[str], trusted: bool = False) -> Any:
    """Read a model that :func:`save` wrote, with this or an earlier version.

    A file that is damaged, of a newer format or not a saved model is a ``ValueError``.

    Parameters
    ----------
    path : str or path
    trusted : bool, default=False
        Allow a file that holds pickled objects, such as a model of your own. Unpickling can run
        any code, so allow only files whose origin you know. Without it such a file is refused,
        with the names of those objects, and no code from a file ever runs. It also allows a file
        from ``pickle.dump`` or ``joblib.dump``, and migrates the splines and trees in it that
        earlier versions of scipy and scikit-learn wrote. The limits on a file's size do not apply.
    """
    if not isinstance(trusted, bool):
        raise TypeError(f"trusted must be True or False; got {trusted!r}.")
    path = Path(path)
    try:
        header, members = _read_archive(path, trusted)
    except NotAModelError:
        if not trusted:
            raise
        return _load_pickle(path)
    foreign = []
    if _FOREIGN in members:
        names = ", ".join(map(repr, header["foreign"]))
        if not trusted:
            raise ValueError(
                f"{path} holds pickled objects ({names}), and loading those can run any code. If "
                "you know where the file comes from, pass trusted=True."
            )
        try:
            foreign = unpickle(members[_FOREIGN], header.get("python"))
        except Exception as error:
            error.add_note(
                f"{path} holds pickled objects ({names}). They need their packages, best at the "
                "versions that saved them."
            )
            raise
    max_elements = _BASE_ELEMENTS + _ELEMENTS_PER_BYTE * sum(map(len, members.values()))
    try:
        encoded = EncodedModel(json.loads(members[_TREE]), members[_ARRAYS], foreign)
        model = decode_model(encoded, header["format"], math.inf if trusted else max_elements)
        _check_fitted(model)
    except UnknownTagError as error:
        raise ValueError(
            f"{path} was saved by kdehpd {header['version']}, and holds a {error.args[0]!r}, which "
            "this version does not know. If that version is newer, upgrade kdehpd."
        ) from None
    except ImportError:
        raise
    except Exception as error:  # other libraries' constructors raise many types on invalid input
        raise ValueError(f"{path} is damaged: its model cannot be read ({error!r}).") from error
    return model


def attachment(path: Path, name: str) -> bytes | None:
    """Return the member that ``save_with`` attached as ``name``, or None."""
    return _read_archive(path, attachment_name=name)[1].get(name)


def _load_pickle(path: Path) -> Any:
    content = path.read_bytes()
    if (decompress := find_decompressor(content)) is None:
        raise NotAModelError(f"{path} is not a model that kdehpd.save wrote, nor a pickle.")
    try:
        return unpickle(decompress(content))
    except Exception as error:  # a pickle runs any code, so it can raise anything
        raise ValueError(f"{path} cannot be unpickled: {error!r}") from error


def _check_fitted(model: Any) -> None:
    if get_tag(type(model)) == "likelihood_ratio":
        return
    estimator = get_final_step(model)
    if isinstance(estimator, type) or not hasattr(estimator, "predict_set"):
        raise TypeError(
            f"save(model, path) takes a model that gives sets; got {type(model).__name__}."
        )
    if not is_trained(getattr(estimator, "calibrated_method", estimator)):
        raise NotFittedError(
            f"This {type(estimator).__name__} is not fitted, so there is nothing to save."
        )


def _pickle_foreign(objects: list[Any], type_names: list[str]) -> bytes:
    # It stores a class or function of a script or notebook by value, where pickle stores its name.
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            reduced = reduce_class(value)
            return super().reducer_override(value) if reduced is NotImplemented else reduced

    try:
        Pickler(buffer := BytesIO(), protocol=5).dump(objects)
    except Exception as error:
        error.add_note(f"Nothing was saved, since one of these cannot be pickled: {type_names}.")
        raise
    return buffer.getvalue()


def _get_member_limit(file_size: int) -> int:
    return _BASE_MEMBER_BYTES + _MAX_COMPRESSION_RATIO * file_size


def _write_archive(file: IO[bytes], members: dict[str, bytes]) -> None:
    """Compress the members, unless they compress so well that ``load`` would refuse them."""
    for compression in (zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED):
        file.seek(0)
        file.truncate()
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in members.items():
                # ZipInfo has a fixed date, so that one model always gives the same bytes.
                archive.writestr(zipfile.ZipInfo(name), content, compression, compresslevel=3)
        if max(map(len, members.values())) <= _get_member_limit(file.tell()):
            return


def _write_atomically(path: Path, members: dict[str, bytes]) -> None:
    """Write a temporary file, rename it to ``path``, and delete those that killed saves left."""
    target = path.resolve()  # so that a symbolic link stays one
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: there is no directory {path.parent}.")
    if target.exists() and not target.is_file():
        raise IsADirectoryError(f"Cannot save to {path}: it is a directory or a device.")
    prefix = f".kdehpd-{zlib.crc32(os.fsencode(target.name)):08x}-"
    temporary = target.with_name(prefix + uuid.uuid4().hex)
    try:
        with temporary.open("xb") as file:
            if target.exists():
                os.fchmod(file.fileno(), target.stat().st_mode & 0o7777)
            _write_archive(file, members)
            file.flush()
            os.fsync(file.fileno())
        try:
            temporary.replace(target)
        except FileNotFoundError:  # a concurrent save to the same path has deleted it
            return _write_atomically(path, members)
    except OSError as error:
        error.add_note(f"Nothing was saved, and {path} is as it was.")
        raise
    finally:
        temporary.unlink(missing_ok=True)
    for stale in target.parent.glob(f"{prefix}*"):
        with suppress(OSError):
            stale.unlink()
    return None


def _read_archive(
    path: Path, trusted: bool = False, attachment_name: str | None = None
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Return the header, and the model's members or else one attachment, all of them checked."""
    with path.open("rb") as file:
        prefix = file.read(_PREFIX_LENGTH)
        is_model = prefix.endswith(_HEADER.encode())
        max_bytes = math.inf if trusted else _get_member_limit(os.fstat(file.fileno()).st_size)
        try:
            with zipfile.ZipFile(file) as archive:
                is_model |= _HEADER in archive.namelist()
                header = json.loads(_read_member(archive, _HEADER, max_bytes))
                version = header["version"]
                names = [] if header["format"] > FORMAT else _list_members(archive, header)
                if attachment_name:
                    names = [name for name in archive.namelist() if name == attachment_name]
                members = {name: _read_member(archive, name, max_bytes) for name in names}
        except _READ_ERRORS as error:
            if is_model or (len(prefix) < _PREFIX_LENGTH and b"PK".startswith(prefix[:2])):
                raise ValueError(f"{path} is damaged or cut short: {error}") from error
            hint = " If it is a pickle, pass trusted=True." if find_decompressor(prefix) else ""
            raise NotAModelError(f"{path} is not a model that kdehpd.save wrote.{hint}") from None
    if header["format"] > FORMAT:
        raise ValueError(
            f"{path} has format {header['format']}, from kdehpd {version}, which is newer than "
            f"this version's format {FORMAT}. Upgrade kdehpd to open it."
        )
    return header, members


def _list_members(archive: zipfile.ZipFile, header: dict[str, Any]) -> list[str]:
    """Check the header against the archive, and return the names of the model's members."""
    if type(header["format"]) is not int or header["format"] < 1:
        raise ValueError(f"its format is {header['format']!r}")
    if type(header["foreign"]) is not list:
        raise ValueError("its header has no list of pickled types")
    # The archive's own checksums are recomputed by any tool that edits a member.
    checksums = {name: archive.getinfo(name).CRC for name in (_TREE, _ARRAYS)}
    if header.get("crc32") != (checksums if header["format"] > 1 else None):
        raise ValueError("its members do not have the checksums in its header")
    return [_TREE, _ARRAYS, _FOREIGN] if header["foreign"] else [_TREE, _ARRAYS]


def _read_member(archive: zipfile.ZipFile, name: str, max_bytes: float) -> bytes:
    member = archive.getinfo(name)
    # Any other decompressor, such as zstd, has errors of its own.
    if member.compress_type not in (zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED):
        raise ValueError(f"{name} has an unknown compression method")
    if member.file_size > max_bytes:
        raise ValueError(
            f"{name} unpacks to {member.file_size} bytes, but the limit for a file of this size "
            f"is {max_bytes} without trusted=True"
        )
    with archive.open(member) as stream:
        # Without a size, zipfile inflates past the declared one. The extra byte reaches the end
        # of the stream, where the checksum is verified.
        return stream.read(member.file_size + 1)
