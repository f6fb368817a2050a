"""What can be benchmarked: configurations of nomadpy, and the peers that are installed."""

import contextlib
import hashlib
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path

import nomadpy
from nomadpy.api.native import result_of
from nomadpy.bench import global_peers, peers
from nomadpy.bench.instance import Instance
from nomadpy.bench.trial import BudgetSpent, Trial
from nomadpy.parameters.load import Parameters, load
from nomadpy.run import runner
from nomadpy.text.errors import ParameterError

PEERS = peers.PEERS | global_peers.PEERS
# Bounds on what an ordering can gain or lose: they look at the true values, for free.
_ORACLES = {"EVAL_QUEUE_SORT OMNISCIENT": 1, "EVAL_QUEUE_SORT NEGATIVE_OMNISCIENT": -1}
_MOVES = {
    f"WITHOUT {move}": move for move in ("lines", "trend", "new ground", "jump", "neighbours")
}
_NO_KEYWORDS = _ORACLES.keys() | _MOVES.keys()
CONFIGURATIONS = {
    "default": "",
    "no-trust-region": "QUAD_MODEL_SEARCH no",
    "no-global": "GLOBAL_SEARCH no",
    **{f"no-{move.replace(' ', '-')}": line for line, move in _MOVES.items()},
    "with-cma": "CMA_SEARCH yes",
    "with-nelder-mead": "NM_SEARCH yes; CMA_SEARCH no",
    "no-cma": "CMA_SEARCH no",
    "no-nelder-mead": "NM_SEARCH no; CMA_SEARCH yes",
    "no-restarts": "RESTARTS no",
    "plain": "QUAD_MODEL_SEARCH no; NM_SEARCH no; SPECULATIVE_SEARCH no",
}


@dataclass(frozen=True)
class Solver:
    """`lines` are the parameter lines of a configuration, or None for a peer.

    `version` changes whenever the results might, so that stale runs are never reused.
    """

    name: str
    version: str
    lines: tuple[str, ...] | None = None

    @classmethod
    def named(cls, text: str) -> "Solver":
        """A peer, a named configuration, or NAME=KEYWORD value; KEYWORD value."""
        if text in PEERS:
            if (version := _installed_version(PEERS[text].package)) is None:
                raise ParameterError(f'{text} is not installed; run: pip install ".[bench]"')
            return cls(text, version)
        name, defined, definition = text.partition("=")
        if not defined and name not in CONFIGURATIONS:
            known = ", ".join([*CONFIGURATIONS, *PEERS])
            raise ParameterError(
                f"unknown solver {name}; use {known}, or 'NAME=KEYWORD value; ...'"
            )
        definition = definition if defined else CONFIGURATIONS[name]
        lines = tuple(line.strip() for line in definition.split(";") if line.strip())
        load(
            {"DIMENSION": 1, "X0": 0},
            [line for line in lines if line not in _NO_KEYWORDS],
            needs_program=False,
        )
        return cls(name, _fingerprint(lines), lines)

    @property
    def is_random(self) -> bool:
        return self.lines is not None or PEERS[self.name].random

    def enters(self, suite: str) -> bool:
        return self.lines is not None or PEERS[self.name].enters(suite)

    def handles(self, instance: Instance) -> bool:
        return self.lines is not None or PEERS[self.name].handles(instance)

    def solve(self, trial: Trial) -> None:
        with contextlib.suppress(BudgetSpent):
            if self.lines is None:
                PEERS[self.name].solve(trial)
            else:
                run = runner.run(parameters_for(trial, self.lines), trial)
                if trial.instance.is_noisy:
                    result = result_of(*run)
                    trial.report(result.x, result.f, result.standard_error)


def parameters_for(trial: Trial, lines: tuple[str, ...] = ()) -> Parameters:
    instance = trial.instance
    keywords = {
        "DIMENSION": len(instance.x0),
        "X0": instance.x0,
        "LOWER_BOUND": instance.lower,
        "UPPER_BOUND": instance.upper,
        "BB_INPUT_TYPE": ["RI"[i in instance.integers] for i in range(len(instance.x0))],
        "BB_OUTPUT_TYPE": ["OBJ", *instance.constraint_types],
        "MAX_BB_EVAL": trial.budget,
        "SEED": trial.seed,
        **({"NOISY": True} if instance.is_noisy else {}),
    }
    parameters = load(
        keywords, [line for line in lines if line not in _NO_KEYWORDS], needs_program=False
    )
    left_out = tuple(_MOVES[line] for line in lines if line in _MOVES)
    method = replace(parameters.settings.method, left_out=left_out)
    if sign := sum(_ORACLES.get(line, 0) for line in lines):
        method = replace(method, oracle=lambda x: sign * instance.truth(x)[0])
    return replace(parameters, settings=replace(parameters.settings, method=method))


def installed_peers() -> list[str]:
    return [name for name, peer in PEERS.items() if _installed_version(peer.package)]


def _installed_version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _fingerprint(lines: tuple[str, ...]) -> str:
    root = Path(nomadpy.__file__).parent
    sources = [root / "run/driver.py", root / "run/optimizer.py"]
    parts = ("core", "formulas", "models", "algorithms", "parameters/keywords")
    sources += [path for part in parts for path in (root / part).rglob("*.py")]
    digest = hashlib.sha256(repr(lines).encode())
    for path in sorted(sources):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]
