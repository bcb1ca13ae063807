"""The one place where files are written, so that a crash never leaves half of one."""

import os
import secrets
from pathlib import Path

from dq2mc_ft.errors import InputError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file with all of the content, or leave it as it was. Text is saved as UTF-8."""
    target = Path(os.path.realpath(path))  # Through a link, not over it.
    draft = target.parent / f".dq2mc-{secrets.token_hex(6)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is not a plain file. Choose another path.")
        try:
            with open(draft, "xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
