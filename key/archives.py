"""Unpack a zip that a student made, without trusting its names or its size."""

from __future__ import annotations

import lzma
import shutil
import stat
import zipfile
import zlib
from pathlib import Path

# Far above any homework, and small enough that one zip cannot fill the disk.
MOST_BYTES = 500 * 10**6
MOST_FILES = 10_000
UNREADABLE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


def _stays_inside(member: zipfile.ZipInfo, parts: list[str]) -> bool:
    is_link = stat.S_ISLNK(member.external_attr >> 16)
    is_absolute = parts[0] == "" or any(":" in part for part in parts)
    return not (is_link or is_absolute or ".." in parts)


def unpack(file: Path, folder: Path) -> list[str]:
    """Unpack what is safe into the folder, and say what was left out."""
    flags = []
    try:
        with zipfile.ZipFile(file) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            size = sum(member.file_size for member in members)  # zipfile reads no more than this
            if size > MOST_BYTES or len(members) > MOST_FILES:
                return [f"The zip {file.name} is too large: {len(members)} files, {size:,} bytes."]
            for member in members:
                parts = member.filename.replace("\\", "/").split("/")  # as some Windows tools write
                if not _stays_inside(member, parts):
                    flags.append(f"Left out {member.filename}, which leads outside {file.name}.")
                    continue
                target = folder.joinpath(*parts)
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
    except UNREADABLE as error:
        locked = "password" in str(error)
        flags.append(f"The zip {file.name} {'needs a password' if locked else 'is damaged'}.")
    return flags
