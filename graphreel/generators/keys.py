"""The keys that each table of a scenario allows. docs/keys.md is generated from the same file."""

import tomllib
from pathlib import Path

KEYS: dict[str, dict[str, str]] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
