"""Finding and calling the hopwatch program."""

import functools
import importlib.metadata
import os
import re
import subprocess
import warnings
from dataclasses import dataclass

StrPath = str | os.PathLike[str]


class HopwatchError(Exception):
    """Bad input or a failed run. The text is the program's own message."""

    status: int
    """The program's exit status: 2 for bad input, and 1 for a failure."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


class HopwatchWarning(UserWarning):
    """A warning about a scenario, a run of a sweep that failed, or an unmet expectation."""


@dataclass(frozen=True)
class Outcome:
    status: int
    stdout: str
    stderr: str

    def error(self) -> HopwatchError:
        message = self.stderr.strip() or f"hopwatch ended with status {self.status}"
        return HopwatchError(message, self.status)

    def require_results(self) -> None:
        """A check that fails still leaves results, and the program then prints them."""
        has_results = self.status == 0 or (
            self.status == 1 and self.stdout and "error: cannot write" not in self.stderr
        )
        if not has_results:
            raise self.error()
        # A message goes on for as long as its lines are indented or quote the scenario.
        pattern = r"^(?:warning|error): (.*(?:\n(?: |\d+ \|).*)*)"
        for message in re.findall(pattern, self.stderr, re.MULTILINE):
            warnings.warn(message, HopwatchWarning, stacklevel=3)


@functools.cache
def _packaged() -> str:
    """The wheel's own copy, whether or not its environment is on PATH."""
    for file in importlib.metadata.files("hopwatch") or []:
        if file.name in ("hopwatch", "hopwatch.exe"):
            return os.path.realpath(str(file.locate()))
    raise HopwatchError("this installation has no hopwatch program; install the wheel")


def command(program: StrPath | None, arguments: list[str]) -> list[str]:
    return [_packaged() if program is None else os.fspath(program), *arguments]


def call(words: list[str], stdin: str = "", directory: StrPath | None = None) -> Outcome:
    done = subprocess.run(
        words, input=stdin, cwd=directory, capture_output=True, encoding="utf-8", check=False
    )
    return Outcome(done.returncode, done.stdout, done.stderr)
