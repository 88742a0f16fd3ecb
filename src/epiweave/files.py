"""Writing files whole or not at all, and the place of our cache."""

import os
import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from epiweave.errors import InputError, Place


@contextmanager
def written_together(folder: Path) -> Iterator[Callable[[str], Path]]:
    """Yield a function from a file's name to a draft path. Drafts take their names once all are done."""
    drafts: dict[Path, Path] = {}

    def draft(name: str) -> Path:
        final = folder / name
        if final.is_dir():
            raise InputError("this is a folder, and a file of that name is to be written.", Place(str(final)))
        drafts[final] = folder / f".{secrets.token_hex(4)}.{name}"
        return drafts[final]

    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"cannot write in this folder ({error.strerror}).", Place(str(folder)), "Choose another folder."
        ) from None
    try:
        yield draft
        for final, path in drafts.items():
            path.replace(final)
    finally:
        for path in drafts.values():
            path.unlink(missing_ok=True)


def write_whole(path: Path, content: str | bytes) -> None:
    with written_together(path.parent) as draft:
        draft(path.name).write_bytes(content.encode() if isinstance(content, str) else content)


@cache
def cache_folder() -> Path:
    """Where compiled code and the charts' script are kept. Anything in it can be made again."""
    import platformdirs

    folder = Path(os.environ.get("EPIWEAVE_CACHE") or platformdirs.user_cache_dir("epiweave")).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="epiweave-"))
    return folder
