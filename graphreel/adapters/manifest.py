"""The manifest of a folder that graphreel wrote. It is written last, and lists every file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from graphreel.adapters.header import FORMAT_VERSION, header_json
from graphreel.stream import Stream

MANIFEST = "manifest.json"
_LEFT_BY_READERS = {"import.report"}


def write_manifest(folder: Path, format_name: str, stream: Stream, files: list[dict[str, Any]], **details: Any) -> None:
    """Each entry of `files` has the file's `path` within the folder."""
    manifest = {"graphreel": FORMAT_VERSION, "format": format_name, **header_json(stream), **details}
    manifest |= {"measures": stream.measures, "files": files}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")


def is_our_folder(folder: Path) -> bool:
    """Whether graphreel wrote the folder, and nobody has put files of their own in it since."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        listed = {MANIFEST, *_LEFT_BY_READERS, *(entry["path"] for entry in manifest["files"])}
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False
    files = (path for path in folder.rglob("*") if not path.is_dir() and path.name != ".DS_Store")
    return "graphreel" in manifest and all(path.relative_to(folder).as_posix() in listed for path in files)
