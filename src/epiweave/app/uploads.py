"""The folder that holds a study's files. It is flat, and a file in it never changes."""

import re
import shutil
import tempfile
import threading
import unicodedata
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from epiweave.errors import InputError

MOST_BYTES = 100_000_000
"""In one upload, and in what an archive unpacks to."""
MOST_KEPT_BYTES = 1_000_000_000
MOST_FILES = 200


def too_large() -> str:
    return (
        f"An upload can have at most {MOST_BYTES / 1e6:g} MB. Keep only the rows and columns needed, "
        "or start the app on the study's own file: epiweave serve STUDY."
    )


def last_part(path: str) -> str:
    return unicodedata.normalize("NFC", path).replace("\\", "/").rpartition("/")[2]


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts_in(item)


class Uploads:
    """Removed with the last study that uses it, or when the server stops."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="epiweave-app-"))
        self._lock = threading.Lock()
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def add(self, name: str, content: bytes) -> str:
        """Keep a file, and return its name here: its own, unless that is unsafe or holds other content."""
        safe = re.sub(r'[<>:"|?*\x00-\x1f]', "_", last_part(name)).strip(". ")
        stem, dot, ending = (
            safe.encode(errors="replace")[-200:].decode(errors="ignore") or "file"
        ).partition(".")
        with self._lock:
            kept = list(self.folder.iterdir())
            if (
                len(kept) >= MOST_FILES
                or len(content) + sum(p.stat().st_size for p in kept) > MOST_KEPT_BYTES
            ):
                cause = f"a study can keep at most {MOST_FILES} files and {MOST_KEPT_BYTES / 1e9:g} GB."
                raise InputError(
                    cause, fix="Download the study and open it again, which drops the unused ones."
                )
            path, copy = self.folder / f"{stem}{dot}{ending}", 1
            while path.exists() and path.read_bytes() != content:
                copy += 1
                path = self.folder / f"{stem}-{copy}{dot}{ending}"
            if not path.exists():
                path.write_bytes(content)
        return path.name

    def named_in(self, data: Any) -> list[Path]:
        """The files that a study names."""
        named = set(texts_in(data))
        return sorted(path for path in self.folder.iterdir() if path.name in named)
