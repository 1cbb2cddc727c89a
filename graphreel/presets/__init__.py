"""The built-in scenarios. The first line of each is a comment that describes it."""

from __future__ import annotations

from pathlib import Path


def preset_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
