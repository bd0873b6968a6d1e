"""The parameters that a command is given, with --set or in a YAML file. Values stay text."""

import re
from pathlib import Path
from typing import Any

import yaml

from ..core.text import decode
from ..notebook.refusals import InputError


def read_assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise InputError(f"--set {text!r} must have the form name=value")
    return name.strip(), value


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a file of ``name: value`` lines. Values stay text, as YAML's own guesses mislead."""
    try:
        if (text := decode(path.read_bytes())) is None:
            raise InputError(f"{path} is not text that we can read: save it as UTF-8")
        text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
        root = yaml.compose(text, yaml.BaseLoader)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from error
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path} must hold lines of the form name: value")
    values: dict[str, Any] = {}
    for key, node in root.value:
        place, name = f"{path}, line {key.start_mark.line + 1}", str(key.value)
        items = node.value if isinstance(node, yaml.SequenceNode) else [node]
        if name in values:
            raise InputError(f"{place}: {name} is given twice")
        if not all(isinstance(item, yaml.ScalarNode) for item in items):
            raise InputError(f"{place}: {name} must be a value or a list of values")
        if isinstance(node, yaml.ScalarNode):
            values[name] = node.value
        elif node.flow_style:  # as typed, so that a decimal comma can still be noticed
            values[name] = re.sub(
                r"\s#[^\r\n]*", "", text[node.start_mark.index : node.end_mark.index]
            )
        else:
            values[name] = [item.value for item in items]
    return values
