"""The nonlinear regressions of NIST's Statistical Reference Datasets, from data/nist.json."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from nomadpy.core.arrays import Matrix, Vector

Model = Callable[..., Vector]  # of the parameters, then each predictor


def _saturation(b: Vector, x: Vector) -> Vector:
    return b[0] * (1 - np.exp(-b[1] * x))


def _damped(b: Vector, x: Vector) -> Vector:
    return np.exp(-b[0] * x) / (b[1] + b[2] * x)


def _exponentials(b: Vector, x: Vector) -> Vector:
    return b[::2] @ np.exp(-np.outer(b[1::2], x))


def _peaks(b: Vector, x: Vector) -> Vector:
    peaks = (height * np.exp(-(((x - at) / width) ** 2)) for height, at, width in (b[2:5], b[5:]))
    return b[0] * np.exp(-b[1] * x) + sum(peaks)


def _rational(b: Vector, x: Vector) -> Vector:
    above, below = np.split(b, [len(b) // 2 + 1])
    return np.polyval(above[::-1], x) / (1 + x * np.polyval(below[::-1], x))


def _cycles(b: Vector, x: Vector) -> Vector:
    angles = 2 * np.pi * x / np.array([[12], [b[3]], [b[6]]])
    return b[0] + b[1::3] @ np.cos(angles) + b[2::3] @ np.sin(angles)


MODELS: dict[str, Model] = {
    "Misra1a": _saturation,
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    **dict.fromkeys(("Chwirut1", "Chwirut2"), _damped),
    **dict.fromkeys(("Lanczos1", "Lanczos2", "Lanczos3"), _exponentials),
    **dict.fromkeys(("Gauss1", "Gauss2", "Gauss3"), _peaks),
    **dict.fromkeys(("Kirby2", "Hahn1", "Thurber"), _rational),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "Nelson": lambda b, time, heat: b[0] - b[1] * time * np.exp(-b[2] * heat),  # of log y
    "Roszman1": lambda b, x: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / np.pi,
    "ENSO": _cycles,
    "MGH09": lambda b, x: b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]),
    "MGH10": lambda b, x: b[0] * np.exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * np.exp(-b[3] * x) + b[2] * np.exp(-b[4] * x),
    "BoxBOD": _saturation,
    "Rat42": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Eckerle4": lambda b, x: b[0] / b[1] * np.exp(-(((x - b[2]) / b[1]) ** 2) / 2),
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
}


@dataclass(frozen=True, eq=False)
class Regression:
    """The parameters, their deviations and the sum of squares are the certified ones."""

    model: Model
    difficulty: str
    starts: Matrix
    parameters: Vector
    deviations: Vector
    sum_of_squares: float
    y: Vector
    x: Matrix

    def residuals(self, b: Vector) -> Vector:
        with np.errstate(all="ignore"):
            return self.model(b, *self.x) - self.y


@cache
def regression(name: str) -> Regression:
    text = (files("nomadpy.bench") / "data" / "nist.json").read_text()
    stored = json.loads(text)["regressions"][name]
    fields: dict[str, Any] = {
        key: np.array(v) if isinstance(v, list) else v for key, v in stored.items()
    }
    if name == "Nelson":
        fields["y"] = np.log(fields["y"])
    return Regression(MODELS[name], **fields)
