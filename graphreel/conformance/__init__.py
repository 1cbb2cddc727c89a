"""The checks that a plugin must pass: `python -m graphreel.conformance TARGET`, or these functions in a test."""

from graphreel.conformance.checks import check_generator, check_target

__all__ = ["check_generator", "check_target"]
