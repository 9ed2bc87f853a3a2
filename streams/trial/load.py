"""Reads a trial file, and explains in one line what is wrong with it."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from ..errors import UserError
from ..files.text import read_text
from .schema import Trial

_INHERITED = ("contact", "alerts")
_NEED_A_RESTART = ("name", "broker", "monitor", "metrics", "lsl")
_WORDS = {
    "`str`": "text in quotes",
    "`int`": "a whole number",
    "`float`": "a number",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "a table",
    "`datetime`": "a date and time",
    "Expected": "expected",
    "Object missing required field": "add the key",
}


def load_trial(path: Path) -> Trial:
    """Raises `UserError` for a file that is absent or wrong."""
    if not path.exists():
        raise UserError(f"{path} does not exist; write a trial file with `wearwatch init {path}`")
    try:
        table = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path} is not valid TOML: {error}; correct that line") from None
    if problem := next(_misspelt(table, inspect.type_info(Trial), ""), None):
        raise UserError(f"{path}: {problem}")
    try:
        # The trial's own limits are checked first, so that a mistake is reported where it stands.
        msgspec.convert(table | {"subjects": []}, Trial)
        return msgspec.convert(_inherit(table) | {"file": str(path.absolute())}, Trial)
    except msgspec.ValidationError as error:
        raise UserError(f"{path}: {_plain(str(error))}") from None


class TrialFile:
    """A trial file that may be edited while the trial runs."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._seen = self._fingerprint()
        self.trial = load_trial(path)
        self.problem: str | None = None
        """Why the last edit was not taken up."""

    def refresh(self) -> bool:
        """Reads the file again if it has changed, and says whether `trial` has."""
        seen, self._seen = self._seen, self._fingerprint()
        if seen == self._seen:
            return False
        try:
            edited = load_trial(self._path)
        except UserError as error:
            self.problem = f"The trial goes on with its earlier settings. {error}"
            return False
        fixed = {key: getattr(self.trial, key) for key in _NEED_A_RESTART}
        changed = [key for key, value in fixed.items() if getattr(edited, key) != value]
        self.problem = f"Start the trial again to change `{changed[0]}`." if changed else None
        self.trial = msgspec.structs.replace(edited, **fixed)
        return True

    def _fingerprint(self) -> tuple[int, int] | None:
        try:
            stat = self._path.stat()
        except OSError:
            return None
        return stat.st_mtime_ns, stat.st_size


def _inherit(table: dict[str, Any]) -> dict[str, Any]:
    """Gives each subject the trial's limits, but for those that it sets itself."""
    subjects = table.get("subjects")
    for subject in subjects if isinstance(subjects, list) else []:
        for key in _INHERITED if isinstance(subject, dict) else ():
            if isinstance(own := subject.get(key, {}), dict):
                subject[key] = table.get(key, {}) | own
    return table


def _misspelt(value: Any, shape: inspect.Type, where: str) -> Iterator[str]:
    """Finds keys and choices that do not exist. msgspec would too, but suggests nothing."""
    options = shape.types if isinstance(shape, inspect.UnionType) else (shape,)
    tables = [option for option in options if isinstance(option, inspect.StructType)]
    words = [v for o in options if isinstance(o, inspect.LiteralType) for v in o.values]
    if isinstance(value, dict) and tables:
        yield from _misspelt_keys(value, tables, where)
    elif isinstance(value, list):
        for option in options:
            if isinstance(option, inspect.VarTupleType):
                for n, item in enumerate(value):
                    yield from _misspelt(item, option.item_type, f"{where}[{n}]")
    elif isinstance(value, str) and words and value not in words:
        yield f"{where} cannot be {value!r}; {_suggest(value, list(map(str, words)))}"


def _misspelt_keys(
    value: dict[str, Any], tables: list[inspect.StructType], where: str
) -> Iterator[str]:
    table = tables[0]
    if tag := table.tag_field:
        kinds = {str(option.tag): option for option in tables}
        if (kind := str(value.get(tag, ""))) not in kinds:
            problem = f"has no {tag} {kind!r}" if kind else f"needs a {tag}"
            yield f"{where} {problem}; {_suggest(kind, list(kinds))}"
            return
        table = kinds[kind]
    fields = {field.encode_name: field.type for field in table.fields if field.name != "file"}
    for key, item in value.items():
        if key in fields:
            yield from _misspelt(item, fields[key], f"{where}.{key}".lstrip("."))
        elif key != tag:
            place = f" in {where}" if where else ""
            yield f"unknown key {key!r}{place}; {_suggest(key, list(fields))}"


def _suggest(word: str, choices: list[str]) -> str:
    if close := difflib.get_close_matches(word.lower(), choices, n=1):
        return f"did you mean {close[0]!r}?"
    return f"use one of {', '.join(choices)}" if choices else "remove it"


def _plain(message: str) -> str:
    problem, _, where = message.partition(" - at `$.")
    problem = re.sub(r"`(\w+) \| [\w |]+`", r"`\1`", problem)
    for term, words in _WORDS.items():
        problem = problem.replace(term, words)
    return f"{where.rstrip('`')}: {problem}" if where else problem
