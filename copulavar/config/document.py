"""YAML text to plain values, remembering each key's line.

Every scalar stays a string until the schema says what it is, so NO, ON and 0700 keep their names.
"""

import codecs
import logging
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from copulavar.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 200_000
_NULLS = ("", "~", "null", "Null", "NULL")

Key = tuple[str | int, ...]
MAPPING = Path("<mapping>")
"""What messages call a config that was given from Python."""


@dataclass(frozen=True)
class Origin:
    """A config as it was written: its file, its text, and the folder that its paths start from."""

    path: Path = MAPPING
    text: str = ""
    base: Path = Path()


@dataclass
class Document:
    """Parsed YAML. `places` says where each key was written, such as 'mena.yaml, line 7'."""

    value: Any = None
    places: dict[Key, str] = field(default_factory=dict)


def read_text(path: Path) -> str:
    """Read and decode a config file, or raise InputError if it is unreadable or too large."""
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(
            f"{path} does not exist. Check the path, or write a config with `copulavar init`."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Name a YAML file.") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path} is over the limit of {MAX_BYTES:,} bytes for a config. Name a YAML file, "
            "and keep long tables in files of their own."
        )
    return _decoded(content, path)


def _decoded(content: bytes, path: Path) -> str:
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(encoding).rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
    if encoding == "utf-8-sig":
        with suppress(UnicodeDecodeError):
            text = content.decode("cp1252").rstrip("\x1a")
            logging.getLogger("copulavar").warning(
                f"{path}, line {line}: not UTF-8, so the file is read as Western European "
                "(cp1252). If names come out garbled, save it as UTF-8."
            )
            return text
    raise InputError(f"{path}, line {line}: not text in a known encoding. Save it as UTF-8.")


def parse(text: str, source: str, numbered: bool = True) -> Document:
    """Parse YAML into dicts, lists, strings and None. Raises InputError.

    Places and messages name `source`, and the line too if `numbered`.
    """
    builder = _Builder(source, numbered)
    try:
        builder.check_nesting(text)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        advice = "Check the indentation, colons, brackets and quotes there and just above."
        if "\\t" in str(error.problem):
            advice = "Indent with spaces, not tabs."
        elif "\xa0" in text:
            advice = "It holds no-break spaces, as text copied from a web page does: retype them."
        elif "escape" in str(error.problem) + str(error.context):
            advice = "Put a Windows path in single quotes, or write it with forward slashes."
        elif "single document" in str(error.context):
            advice = "Keep one config in a file."
        raise InputError(
            f"{builder.place(mark)}: not valid YAML ({error.problem}). {advice}"
        ) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{source}, line {line}: it holds a control character. Save the config as plain text."
        ) from None
    return Document(None if root is None else builder.build(root, ()), builder.places)


class _Builder:
    def __init__(self, source: str, numbered: bool) -> None:
        self.source, self.numbered = source, numbered
        self.places: dict[Key, str] = {}
        self.count = 0

    def place(self, mark: Any) -> str:
        return f"{self.source}, line {mark.line + 1}" if self.numbered and mark else self.source

    def _too_deep(self, mark: Any) -> InputError:
        return InputError(
            f"{self.place(mark)}: nested more than the limit of {MAX_DEPTH} levels deep. "
            "Check the brackets, and that no alias refers to itself."
        )

    def check_nesting(self, text: str) -> None:
        """Refuse YAML that is nested too deeply, from its event stream, as composing recurses."""
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise self._too_deep(event.start_mark)

    def build(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        self.count += 1
        if depth > MAX_DEPTH:
            raise self._too_deep(node.start_mark)
        if self.count > MAX_VALUES:
            raise InputError(
                f"{self.place(node.start_mark)}: with its aliases expanded, the config is over "
                f"the limit of {MAX_VALUES:,} values. Use fewer aliases."
            )
        self.places.setdefault(key, self.place(node.start_mark))
        if isinstance(node, yaml.ScalarNode):
            in_list = bool(key) and isinstance(key[-1], int)
            is_null = node.style is None and node.value in _NULLS and not in_list
            return None if is_null else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*key, i), depth + 1) for i, item in enumerate(node.value)]
        return self._mapping(node, key, depth + 1)

    def _mapping(self, node: yaml.Node, key: Key, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for name_node, value in node.value:
            place = self.place(name_node.start_mark)
            if not isinstance(name_node, yaml.ScalarNode):
                raise InputError(f"{place}: a key must be a name. Put it in quotes.")
            name = name_node.value
            if name in lines:
                raise InputError(
                    f"{place}: duplicate key {name!r}, first given on line {lines[name]}. "
                    "Keep one of them."
                )
            lines[name] = name_node.start_mark.line + 1
            if name != "<<":
                self.places[(*key, name)] = place
                own[name] = self.build(value, (*key, name), depth)
                continue
            for parent in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(parent, yaml.MappingNode):
                    raise InputError(f"{place}: << needs an alias of a set of keys.")
                inherited = self.build(parent, key, depth) | inherited
        return inherited | own
