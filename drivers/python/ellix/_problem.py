"""Turning keywords into a problem file, with names for what a file cannot hold."""
import json
import numbers
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._library import core, handle_of
from .errors import InputError
from .fields import Binding, Floats, Grid, real_array

#: The keywords that stand for a key of a table.
SHORT_KEYS = {"cells": "mesh", "tol": "solver", "scheme": "solver", "method": "solver", "estimate": "solver"}
#: Under these keys an array is a field. Elsewhere it is a list, such as a polygon's corners.
FIELD_KEYS = "guess", "exact", "where"


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_) or (
        getattr(value, "shape", None) == () and value.dtype.kind in "biuf")


def _number(value: Any) -> str:
    if isinstance(value, numbers.Integral):
        return str(int(value))
    return repr(float(value)) if np.isfinite(value) else f'"{float(value)}"'


def _string(text: str) -> str:
    return json.dumps(text.encode(errors="replace").decode(), ensure_ascii=False)


class Problem:
    """A parsed problem, with everything that it borrows."""

    def __init__(self, source: Any, keys: Mapping[str, Any], bound: Mapping[str, Binding] | None = None,
                 copy: bool = False) -> None:
        """`source` is the equation, or a path. `bound` are fields of an earlier problem, to be used again."""
        keys = {key: value for key, value in keys.items() if value is not None}
        self.comm = keys.pop("comm", None)
        for key, table in SHORT_KEYS.items():
            if key in keys:
                keys[table] = {**self._table(keys, table), key: keys.pop(key)}
        axes = list(self._table(keys, "domain")) or ["x", "y"]
        self._axes = ["x", "y"] if axes == ["y", "x"] else axes
        self._copy = copy
        self.bindings = dict(bound or {})
        self._unnamed = 0
        names = {}
        for name, value in self._table(keys, "define").items():
            if _is_number(value):
                names[name] = int(value) if isinstance(value, bool | np.bool_) else value
            elif isinstance(value, str):
                names[name] = value
            else:
                self._bind(str(name), value)
        keys["define"] = names

        is_path = isinstance(source, os.PathLike)
        if is_path:
            text, overrides = os.fspath(source), list(self._overrides(keys, []))
        else:
            text, overrides = self._text({"equation": source, **keys}), []
        self.core = core().Problem(text, is_path, overrides, self.bindings, handle_of(self.comm))

    @staticmethod
    def _table(keys: Mapping[str, Any], name: str) -> Mapping[str, Any]:
        table = keys.get(name, {})
        if not isinstance(table, Mapping):
            raise InputError(f"{name} must be a dictionary, but is {table!r}")
        return table

    def _bind(self, name: str, value: Any) -> None:
        if name not in self.bindings:
            self.bindings[name] = Binding(name, value, self._axes, self._copy)

    def _value(self, value: Any, path: list[str]) -> str:
        if isinstance(value, bool | np.bool_):
            return "true" if value else "false"
        if _is_number(value):
            return _number(value)
        if isinstance(value, str | os.PathLike):
            return _string(os.fsdecode(value))
        if isinstance(value, Mapping):
            entries = (f"{_string(str(k))} = {self._value(v, [*path, k])}" for k, v in value.items())
            return "{" + ", ".join(entries) + "}"
        is_array = hasattr(value, "shape") or isinstance(value, Grid)
        if (callable(value) or is_array) and (path[0] in FIELD_KEYS or path[-1] in FIELD_KEYS):
            self._unnamed += 1
            name = f"given{self._unnamed}{path[-1] if path[-1] in FIELD_KEYS else path[0]}"
            self._bind(name, value)
            return _string(name)
        if isinstance(value, list | tuple | range | np.ndarray):
            return "[" + ", ".join(self._value(item, path) for item in value) + "]"
        raise InputError(f"{'.'.join(map(str, path))} cannot be {value!r}. Give a function or an array a "
                         "name in define, and use that name")

    def _text(self, keys: Mapping[str, Any]) -> str:
        lines = [f"{key} = {self._value(value, [key])}" for key, value in keys.items()
                 if not isinstance(value, Mapping)]
        for key, table in keys.items():
            if isinstance(table, Mapping) and table:
                lines += ["", f"[{key}]"]
                lines += (f"{k if str(k).isidentifier() else _string(str(k))} = {self._value(v, [key, k])}"
                          for k, v in table.items())
        if self.bindings:
            lines += ["", f"# Given from Python: {', '.join(self.bindings)}"]
        return "\n".join(lines) + "\n"

    def _overrides(self, table: Mapping[str, Any], path: list[str]) -> Iterator[str]:
        for key, value in table.items():
            if isinstance(value, Mapping) and (not path or path in (["mesh"], ["shapes"])):
                yield from self._overrides(value, [*path, key])
            else:
                yield f"{'.'.join([*path, key])}={self._value(value, [*path, key])}"

    def probes(self, points: Any) -> tuple[Floats, Floats]:
        at = real_array([] if points is None else points, "probes")
        if not self.core.plane and at.size in (1, *at.shape[:1]):
            return at.ravel(), np.zeros(at.size)
        if not self.core.plane or (at.size and at.shape[-1:] != (2,)):
            raise InputError("probes must be a list of positions in 1D, and of pairs in 2D")
        return at.reshape(-1, 2)[:, 0], at.reshape(-1, 2)[:, 1]
