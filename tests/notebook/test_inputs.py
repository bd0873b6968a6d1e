"""Parameters as people type and save them."""

import pytest

from ppsim.cli.given_parameters import read_yaml
from ppsim.notebook.parameters_cell import declared
from ppsim.notebook.refusals import InputError
from ppsim.notebook.typed_values import convert


@pytest.mark.parametrize(
    ("given", "kind", "meant"),
    [
        ("1e-3", "float", 0.001),
        ("1e6", "int", 1_000_000),
        (" 010 ", "int", 10),
        (2.0, "int", 2),
        ("9007199254740993", "int", 9007199254740993),
        ("false", "bool", False),
        ("Yes", "bool", True),
        ("None", "int | None", None),
        (2024, "str", "2024"),
        ("[1,2]", "list[int]", [1, 2]),
        ("2,15", "list[int]", [2, 15]),
        ("[0,1]", "list[float]", [0.0, 1.0]),
        ("0.1,1e-3", "list[float]", [0.1, 0.001]),
        (["1e-3", 1], "list[float]", [0.001, 1.0]),
        (0.5, "list[float]", [0.5]),
        (range(2), "list[int]", [0, 1]),
    ],
)
def test_values_mean_what_was_meant(given, kind, meant):
    assert repr(convert("x", given, kind)) == repr(meant)


@pytest.mark.parametrize(
    ("given", "kind", "message"),
    [
        ("0,5", "float", "x=0,5 is ambiguous"),
        ("0,5", "list[float]", "ambiguous"),
        ("[0,1, 0,5]", "list[float]", "ambiguous"),
        ("1,000", "int", "ambiguous"),
        ("1,000", "list[int]", "ambiguous"),
        ("1.000", "int", "ambiguous"),
        ("2.5", "int", "whole number"),
        ("nan", "float", "must be a number"),
        (True, "int", "must be a number"),
        ("maybe", "bool", "true or false"),
        ([1, 2], "int", "one value"),
        ("[]", "list[int]", "at least one"),
        ("", "int", "needs a value"),
    ],
)
def test_doubtful_values_are_refused(given, kind, message):
    with pytest.raises(InputError, match=message):
        convert("x", given, kind)


def test_a_parameters_cell_declares_types():
    cell = 'scale: str = "quick"  # a comment\nks: list[float] = None'
    assert declared(cell) == {"scale": "str", "ks": "list[float] | None"}


CLEAN = "# é\nout: no\nrate:\xa01e-3\nflow: [0.1,  # low\n  1]\nblock:\n  - 010\n  - 2\n"
TYPES = {"out": "str", "rate": "float", "flow": "list[float]", "block": "list[int]"}


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_as_editors_save_it(tmp_path, encoding, newline):
    (path := tmp_path / "p.yaml").write_bytes(CLEAN.replace("\n", newline).encode(encoding))
    found = {name: convert(name, value, TYPES[name]) for name, value in read_yaml(path).items()}
    assert found == {"out": "no", "rate": 0.001, "flow": [0.1, 1.0], "block": [10, 2]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a: 1\na: 2", "line 2: a is given twice"),
        (b"a:\n  b: 1", "a must be a value or a list"),
        (b"size=3", "name: value"),
        (b"", "name: value"),
        (b"a: [1", "not valid YAML"),
        ("a: 1".encode("utf-16-le"), "save it as UTF-8"),
        (b"out: caf\x81", "save it as UTF-8"),
    ],
)
def test_bad_yaml_names_its_fault(tmp_path, content, message):
    (path := tmp_path / "p.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_yaml(path)
