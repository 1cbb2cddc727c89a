"""The laws: one vocabulary of distributions for all generators."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from graphreel.scenario import Section

MAX_VALUES = 1 << 26
# Weights below e^-60 of the largest cannot show in any graph that fits a machine.
_NEGLIGIBLE = 60

LAW_KEYS = {
    "uniform": (),
    "gaussian": ("mean", "sd"),
    "power": ("exponent", "offset", "cutoff"),
    "zipf": ("exponent", "offset", "cutoff"),
    "exponential": ("mean",),
    "poisson": ("mean",),
    "binomial": ("p",),
    "geometric": ("p",),
    "table": ("values", "weights"),
}


@dataclass(frozen=True)
class Distribution:
    """Ascending whole numbers and their probabilities, all above 0."""

    values: np.ndarray
    probabilities: np.ndarray

    @property
    def mean(self) -> float:
        return float((self.values * self.probabilities).sum())


def read_distribution(parent: Section, key: str, *, least: int, default_max: int) -> Distribution:
    """The law under `key`, over whole numbers from `least` up. A bare number stands for itself.

    `default_max` ends the laws that have no scale of their own: power, uniform and binomial.
    """
    value = parent.get(key)
    if parent.snapshot and isinstance(value, list) and value and isinstance(value[0], dict):
        law = parent.child(f"{key}[{parent.snapshot[0]}]", parent.for_snapshot(key, value))
    elif isinstance(value, dict) and not (value and value.keys() <= {"start", "step"}):
        law = parent.section(key)
    else:
        return Distribution(np.array([parent.integer(key, least=least, most=2**53)]), np.ones(1))
    if "law" not in law:
        law.allow({"law", "min", "max"}.union(*LAW_KEYS.values()))
    name = law.choice("law", LAW_KEYS)
    law.allow(("law", *LAW_KEYS[name], "min", "max"))
    values, log_weights = _weights(law, name, least, default_max)
    if not len(values) or not np.isfinite(log_weights.max()):
        raise law.fault("", f"no value between min and max has any weight{law.when}")
    weights = np.exp(log_weights - log_weights.max())
    return Distribution(values[weights > 0], weights[weights > 0] / weights.sum())


def _weights(law: Section, name: str, least: int, default_max: int) -> tuple[np.ndarray, np.ndarray]:
    """The values that matter, and the logarithms of their weights."""
    low = math.ceil(law.number("min", least, least=least, most=2**53))
    high = law.number("max", math.inf, least=law.number("min", least), most=2**53)

    def window(first: float, last: float) -> np.ndarray:
        first, last = max(first, low), min(last, high)
        if last - first > MAX_VALUES or last > 2**53:
            raise law.fault("", f"the law spans more than {MAX_VALUES:,} values{law.when}; set a lower max")
        return np.arange(math.ceil(first), math.floor(last) + 1)

    def around(centre: float, reach: float) -> np.ndarray:
        centre = min(max(centre, low), high)
        return window(centre - reach - 1, centre + reach + 1)

    last = high if "max" in law else max(default_max, low)
    with np.errstate(divide="ignore", over="ignore"):
        match name:
            case "uniform":
                values = window(low, last)
                return values, np.zeros(len(values))
            case "gaussian":
                mean, sd = law.number("mean"), law.number("sd", least=0)
                values = around(mean, sd * math.sqrt(2 * _NEGLIGIBLE))
                return values, -0.5 * ((values - mean) / max(sd, 1e-9)) ** 2
            case "power" | "zipf":
                exponent, offset = law.number("exponent", least=0), law.number("offset", 0)
                cutoff = law.number("cutoff", math.inf, above=0)
                if "min" in law and low + offset <= 0:
                    raise law.fault("min", f"min + offset must be above 0, where the weight is finite{law.when}")
                low = max(low, math.floor(-offset) + 1)
                values = window(low, last)
                return values, -exponent * np.log(values + offset) - values / cutoff
            case "exponential":
                mean = law.number("mean", above=0)
                values = around(low, mean * _NEGLIGIBLE)
                return values, -values / mean
            case "geometric":
                p = law.number("p", above=0, most=1)
                values = around(low, _NEGLIGIBLE / p)
                return values, _times_log(values - low, 1 - p)
            case "poisson":
                mean = law.number("mean", least=0)
                values = around(mean, math.sqrt(2 * _NEGLIGIBLE * mean) + _NEGLIGIBLE)
                return values, _times_log(values, mean) - _log_factorial(values)
            case "binomial":
                p, values = law.number("p", least=0, most=1), window(low, last)
                wins, losses = values - low, values[::-1] - low
                ways = -_log_factorial(wins) - _log_factorial(losses)
                return values, ways + _times_log(wins, p) + _times_log(losses, 1 - p)
            case _:
                return _table(law, least, low, high)


def _table(law: Section, least: int, low: int, high: float) -> tuple[np.ndarray, np.ndarray]:
    listed = [law.whole("values", value) for value in law.numbers("values", least=least, most=2**53)]
    weights = law.numbers("weights", least=0)
    if len(weights) != len(listed):
        raise law.fault("weights", f"has {len(weights):,} entries, but values has {len(listed):,}{law.when}")
    values, places = np.unique(listed, return_inverse=True)
    inside = (values >= low) & (values <= high)
    return values[inside], np.log(np.bincount(places, np.array(weights, float))[inside])


def _times_log(counts: np.ndarray, base: float) -> np.ndarray:
    return counts * math.log(base) if base else np.where(counts == 0, 0, -np.inf)


def _log_factorial(values: np.ndarray) -> np.ndarray:
    from scipy.special import gammaln

    return gammaln(values + 1.0)
