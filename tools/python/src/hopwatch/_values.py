"""Python values, spelled for `--set` and `--vary`."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path


def toml(value: object) -> str:
    """A path starts at the current directory, as Python's paths do."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case os.PathLike():
            return toml(str(Path(value).absolute()))
        case bool() | int() | float() | str():
            return json.dumps(value, ensure_ascii=False)
        case Mapping():
            return "{" + ", ".join(f"{toml(str(k))} = {toml(v)}" for k, v in value.items()) + "}"
        case list() | tuple():
            return "[" + ", ".join(map(toml, value)) + "]"
    raise TypeError(f"a scenario cannot hold {value!r}; write a time as in '2ms'")


def assignments(flag: str, values: Mapping[str, object] | None) -> list[str]:
    return [f"{flag}={key}={toml(value)}" for key, value in (values or {}).items()]


def axes(vary: Mapping[str, Iterable[object]] | None) -> list[str]:
    """A string is passed on as it is, so that it can be a range."""
    return [
        f"--vary={key}={values if isinstance(values, str) else ','.join(map(toml, values))}"
        for key, values in (vary or {}).items()
    ]


def options(**values: int | None) -> list[str]:
    return [f"--{name}={value}" for name, value in values.items() if value is not None]
