"""``load`` refuses a well-formed archive whose contents are invalid or exceed the limits."""

import copy
import json
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest

import kdehpd
from kdehpd._calibration import SplitCalibrator
from kdehpd._persistence import _file
from kdehpd._persistence._records import get_fields, map_graph
from kdehpd._persistence._registry import FILE_TAGS, get_tag
from kdehpd.baselines import CQR

FORMAT_1 = Path(__file__).parents[1] / "library" / "released" / "format-1"
TREE, ARRAYS = "model.json", "arrays.bin"


def read_members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_members(path, members, update_checksums=True, compression=zipfile.ZIP_STORED):
    header = json.loads(members["kdehpd.json"])
    if update_checksums and "crc32" in header:
        header["crc32"] = {name: zlib.crc32(members[name]) for name in (TREE, ARRAYS)}
    with zipfile.ZipFile(path, "w", compression, compresslevel=1) as archive:
        for name, content in (members | {"kdehpd.json": json.dumps(header)}).items():
            archive.writestr(name, content)


@pytest.fixture(scope="module")
def members(small_model, tmp_path_factory):
    kdehpd.save(small_model, path := tmp_path_factory.mktemp("saved") / "model")
    return read_members(path)


def test_member_beyond_the_size_limit_is_refused(members, path):
    write_members(path, members | {ARRAYS: bytes(40 * 10**6)}, compression=zipfile.ZIP_DEFLATED)
    with pytest.raises(ValueError, match=r"arrays\.bin unpacks to 40000000 bytes.*trusted=True"):
        kdehpd.load(path)


def test_save_keeps_a_very_compressible_model_within_the_limit(small_model, path, monkeypatch):
    monkeypatch.setattr(_file, "_BASE_MEMBER_BYTES", 0)
    model = copy.copy(small_model)
    model.padding = np.zeros(10**6)
    kdehpd.save(model, path)
    assert len(kdehpd.load(path).padding) == 10**6


ARRAY = ["array", "<f8", [1], "C", 0]
MT19937_STATE = ["dict", "bit_generator", "MT19937", "state", ["dict", "pos", 10**9]]
INVALID_TREES = {
    "bare number": (7, "got int"),
    "unknown tag": (["object", "pathlib.Path", {}], "'pathlib.Path', which this version"),
    "pickle-only tag": (["object", "library_quantile_forest", {}], "which this version"),
    "unknown codec": (["os.system", "ls"], "which this version"),
    "missing field": (["object", "lattice", {"origin": 0}], "field step"),
    "missing parameter": (["object", "cqr", {}], "field estimator"),
    "field type": (["object", "lattice", {"origin": "a", "step": 1, "slack": 0}], "field origin"),
    "repeated array": (["list", ARRAY, ARRAY], "at offset 0"),
    "object dtype": (["array", "O", [1], "C", 0], "dtype 'O'"),
    "huge shape": (["array", "<f8", [10**12], "C", 0], "buffer is smaller"),
    "huge empty shape": (["array", "<f8", [10**12, 0], "C", 0], "expands to more"),
    "negative shape": (["array", "<f8", [-1], "C", 0], "non-negative"),
    "huge object shape": (["objects", [10**12], 1], "has 1 elements"),
    "huge range": (["range", 0, 10**15, 1], "expands to more"),
    "huge Decimal": (["decimal.Decimal", "1e999999999"], "exponent"),
    "huge Fraction": (["fractions.Fraction", "1e999999999"], "TypeError"),
    "huge Fraction over None": (["fractions.Fraction", "1e999999999", None], "TypeError"),
    "zero denominator": (["fractions.Fraction", 1, 0], "ZeroDivisionError"),
    "generator position": (["numpy.RandomState", MT19937_STATE], "invalid position"),
    "cycle": (["list", ["same", 0]], "IndexError"),
    "exponential references": (
        ["set", ["tuple"], *(["tuple", ["same", index], ["same", index]] for index in range(30))],
        "expands to more",
    ),
}


@pytest.mark.parametrize("name", INVALID_TREES)
def test_invalid_tree_is_refused(name, members, path):
    tree, message = INVALID_TREES[name]
    arrays = bytes(8 * ("array" in str(tree)))
    write_members(path, members | {TREE: json.dumps(tree).encode(), ARRAYS: arrays})
    with pytest.raises(ValueError, match=rf"model\.kdehpd .*{message}"):
        kdehpd.load(path)


@pytest.mark.parametrize("depth", [2000, 10**5])
def test_deep_nesting_is_refused(depth, members, path):
    write_members(path, members | {TREE: b'["tuple",' * depth + b"0" + b"]" * depth})
    with pytest.raises(ValueError, match="RecursionError"):
        kdehpd.load(path)


def test_unused_array_bytes_are_refused(members, path):
    write_members(path, members | {ARRAYS: members[ARRAYS] + bytes(8)})
    with pytest.raises(ValueError, match="The arrays use"):
        kdehpd.load(path)


def set_first(value):
    def transform(array):
        array = array.copy()
        array.flat[0] = value
        return array

    return transform


def drop_last(array):
    return array[..., :-1]


def find_instance(model, tag):
    """Return the first object with this tag within a model."""
    instances = []

    def collect(value, visit):
        if (own_tag := get_tag(type(value))) in FILE_TAGS:
            instances.extend([value] * (own_tag == tag))
            visit(get_fields(value))
        return value

    map_graph(model, collect)
    return instances[0]


def replace_in_tuple(field, transform):
    return lambda value: value._replace(**{field: transform(getattr(value, field))})


def replace_in_stage(field, transform):
    return lambda stages: (replace_in_tuple(field, transform)(stages[0]),)


# A released model, a tag within it, a field, and how to make that field invalid.
INVALID_FIELDS = [
    ("cqr", "forest", "children", set_first(10**9)),
    ("cqr", "forest", "children", set_first(0)),
    ("cqr", "forest", "children", lambda children: np.append(children[:-1], np.uint32(0))),
    ("cqr", "forest", "children", lambda children: set_first(len(children) - 1)(children)),
    ("cqr", "forest", "children", lambda children: children.astype(float)),
    ("cqr", "forest", "roots", set_first(10**9)),
    ("cqr", "forest", "columns", set_first(1000)),
    ("cqr", "forest", "thresholds", drop_last),
    ("cqr", "forest", "thresholds", np.zeros_like),
    ("cqr", "forest", "leaf_numbers", lambda numbers: numbers - 1),
    ("cqr", "forest", "leaf_numbers", lambda numbers: 2 * numbers.clip(-1)),
    ("cqr", "forest", "first_leaves", drop_last),
    ("cqr", "leaf_quantiles", "responses", lambda responses: responses[:2]),
    ("cqr", "leaf_quantiles", "ranks", replace_in_tuple("starts", set_first(-1))),
    ("cqr", "leaf_quantiles", "ranks", replace_in_tuple("counts", set_first(-1))),
    ("cqr", "leaf_quantiles", "ranks", replace_in_tuple("counts", drop_last)),
    ("stairs", "boosting", "stages", replace_in_stage("children", set_first(10**6))),
    ("stairs", "boosting", "stages", replace_in_stage("children", np.ones_like)),
    ("stairs", "boosting", "stages", replace_in_stage("columns", set_first(10**6))),
    ("stairs", "boosting", "stages", replace_in_stage("bins", drop_last)),
    ("spending", "neighbourhoods", "bins", set_first(60_000)),
    ("spending", "neighbourhoods", "spans", set_first(10**9)),
    ("spending", "neighbourhoods", "spans", lambda spans: spans[:1]),
    ("spending", "neighbourhoods", "spans", lambda spans: spans[..., ::-1]),
    ("spending", "density_component", "shared_heights", drop_last),
    ("spending", "density_component", "knots", lambda knots: knots[:0]),
    ("conditions", "conditions", "bases", lambda bases: [set_first(-1)(bases[0])]),
    ("chr", "chr", "_anchor", lambda _: 10**6),
    ("chr", "chr", "edges_", drop_last),
    ("chr", "chr", "quantiles_", lambda levels: levels[:3]),
    ("chr", "chr", "calibration_", lambda _: SplitCalibrator({None: np.full(50, -1e9)})),
    ("hpdsplit", "hpd_split", "_waves", drop_last),
    ("hpdsplit", "hpd_split", "_n_outputs", lambda _: -1),
]


@pytest.mark.parametrize(("name", "tag", "field", "transform"), INVALID_FIELDS)
def test_invalid_index_or_size_is_refused(name, tag, field, transform, path):
    model = kdehpd.load(FORMAT_1 / f"{name}.kdehpd")
    fields = vars(find_instance(model, tag))
    fields[field] = transform(fields[field])
    kdehpd.save(model, path)
    with pytest.raises(ValueError, match=f"is damaged.*Invalid {tag}"):
        kdehpd.load(path)


def test_one_column_forest_must_end_at_its_last_leaf(bimodal_data, path):
    model = CQR(n_estimators=2, forest="compiled", random_state=0).fit_conformalize(*bimodal_data)
    kdehpd.save(model, path)
    assert kdehpd.load(path).predict_set([[9]]) == model.predict_set([[9]])
    numbers = find_instance(model, "forest").leaf_numbers
    numbers[numbers >= 0] = numbers.max() - numbers[numbers >= 0]
    kdehpd.save(model, path)
    with pytest.raises(ValueError, match="last leaf"):
        kdehpd.load(path)


REPLACEMENTS = [None, True, -1, 0, 1, 2**31, 10**30, 0.5, "", "<u4", [], {}, ["list"], ["same", 0]]


def list_positions(node):
    """Return the container and the key of every element within a JSON value."""
    if not isinstance(node, dict | list):
        return []
    keys = list(node) if isinstance(node, dict) else range(len(node))
    return [position for key in keys for position in [(node, key), *list_positions(node[key])]]


def mutate_members(members, rng):
    """Overwrite a few bytes of the arrays, or replace, copy or delete an element of the tree."""
    if rng.random() < 0.3:
        arrays, offset = bytearray(members[ARRAYS]), rng.integers(len(members[ARRAYS]) - 4)
        arrays[offset : offset + 4] = rng.bytes(4)
        return members | {ARRAYS: arrays}
    positions = list_positions(tree := json.loads(members[TREE]))
    (node, key), (source, source_key) = (positions[i] for i in rng.choice(len(positions), 2))
    match rng.integers(3):
        case 0:
            node[key] = REPLACEMENTS[rng.integers(len(REPLACEMENTS))]
        case 1:
            node[key] = copy.deepcopy(source[source_key])
        case 2:
            del node[key]
    return members | {TREE: json.dumps(tree, separators=(",", ":")).encode()}


def load_or_none(path):
    try:
        return kdehpd.load(path)
    except ValueError:
        return None


def test_mutated_file_is_refused_or_gives_the_same_sets(small_model, members, path):
    rng, X = np.random.default_rng(0), [[-1.0], [0.5]]
    kdehpd.save(small_model, path)
    content, expected, refused_count = path.read_bytes(), small_model.predict_set(X), 0
    for iteration in range(200):
        if iteration % 2:
            write_members(path, mutate_members(members, rng), update_checksums=False)
        else:
            offset = rng.integers(len(content))
            path.write_bytes(content[:offset] + rng.bytes(rng.integers(3)) + content[offset + 1 :])
        model = load_or_none(path)
        assert model is None or model.predict_set(X) == expected
        refused_count += model is None
    assert refused_count > 150


@pytest.mark.parametrize("format_number", [1, 2])
@pytest.mark.parametrize("name", ["chr", "hpdsplit", "groups", "joint/Box"])
def test_mutation_without_checksums_raises_only_value_error(name, format_number, path):
    source = FORMAT_1 / f"{name}.kdehpd"
    if format_number == 2:
        kdehpd.save(kdehpd.load(source), source := path)
    rng, members, refused_count = np.random.default_rng(format_number), read_members(source), 0
    for _ in range(100):
        write_members(path, mutate_members(members, rng))
        refused_count += load_or_none(path) is None
    assert 30 < refused_count < 100  # a changed value that is no index or size is accepted
