"""Other optimizers for many minima, integers and noise. They need a bounded box."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from nomadpy.bench.peers import Peer
from nomadpy.bench.trial import BudgetSpent, Trial
from nomadpy.core.arrays import Vector

_INNER = 0.8  # the share of each range in which restarts begin


def _objective(trial: Trial) -> Callable[[Vector], float]:
    """Integers are rounded, for the peers that see them as real."""
    integers = list(trial.instance.integers)

    def objective(x: Vector) -> float:
        point = np.array(x, dtype=float).ravel()
        point[integers] = np.round(point[integers])
        return float(trial(point)[0])

    return objective


def _inner_box(trial: Trial) -> tuple[Vector, Vector]:
    lower, upper = trial.instance.lower, trial.instance.upper
    margin = (1 - _INNER) / 2 * (upper - lower)
    return lower + margin, upper - margin


def _starts(trial: Trial) -> Iterator[Vector]:
    rng = np.random.default_rng(trial.seed)
    yield trial.instance.x0
    while True:
        yield rng.uniform(*_inner_box(trial))


def _pybads(trial: Trial) -> None:
    from pybads import BADS

    instance = trial.instance
    boxes = (instance.lower, instance.upper, *_inner_box(trial))
    for run, start in enumerate(_starts(trial)):
        options = {
            "display": "off",
            "random_seed": 1000 * trial.seed + run,
            "max_fun_evals": trial.budget,
            "uncertainty_handling": instance.is_noisy,
        }
        result = BADS(_objective(trial), start, *boxes, options=options).optimize()
        if instance.is_noisy:
            return trial.report(np.ravel(result["x"]), result["fval"], result["fsd"])


def _lq_cma(trial: Trial) -> None:
    """With a doubled population at each restart. Under noise, its answer is its mean."""
    import cma

    instance, strategies = trial.instance, []
    options = {
        "verbose": -9,
        "bounds": [instance.lower, instance.upper],
        "CMA_stds": (instance.upper - instance.lower) / 5,
        "integer_variables": list(instance.integers),
    }
    size = int(4 + 3 * np.log(len(instance.x0)))
    with contextlib.suppress(BudgetSpent):
        for run, start in enumerate(_starts(trial)):
            own = {"seed": 1000 * trial.seed + run + 1, "popsize": size * 2**run}
            strategies.append(strategy := cma.CMAEvolutionStrategy(start, 1.0, options | own))
            surrogate = cma.fitness_models.SurrogatePopulation(_objective(trial))
            while not strategy.stop():
                points = strategy.ask()
                strategy.tell(points, surrogate(points))
                strategy.inject([surrogate.model.xopt])
    if instance.is_noisy:
        trial.report(max(strategies, key=lambda each: each.countiter).result.xfavorite)


def _dual_annealing(trial: Trial) -> None:
    from scipy.optimize import dual_annealing

    instance = trial.instance
    bounds = np.column_stack([instance.lower, instance.upper])
    dual_annealing(_objective(trial), bounds, x0=instance.x0, seed=trial.seed)


def _tpe(trial: Trial) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    instance, objective = trial.instance, _objective(trial)
    ranges, start = {}, {}
    for i, numbers in enumerate(zip(instance.x0, instance.lower, instance.upper, strict=True)):
        is_whole = i in instance.integers
        start[f"x{i}"], lower, upper = map(int if is_whole else float, numbers)
        kind = (
            optuna.distributions.IntDistribution
            if is_whole
            else optuna.distributions.FloatDistribution
        )
        ranges[f"x{i}"] = kind(lower, upper)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=trial.seed))
    study.enqueue_trial(start)
    for _ in range(trial.budget):
        asked = study.ask(ranges)
        study.tell(asked, objective(np.array([asked.params[name] for name in ranges])))


def _py_bobyqa(trial: Trial) -> None:
    import pybobyqa

    instance = trial.instance
    np.random.seed(trial.seed)  # it draws from the global generator
    result = pybobyqa.solve(
        _objective(trial),
        instance.x0,
        bounds=(instance.lower, instance.upper),
        maxfun=trial.budget,
        objfun_has_noise=True,
        scaling_within_bounds=True,
    )
    trial.report(result.x, result.f)


PEERS = {
    "pybads": Peer(_pybads, "PyBADS", random=True, suites=("global", "noise")),
    "lq-cma": Peer(
        _lq_cma, "cma", handles_integers=True, random=True, suites=("global", "mixint", "noise")
    ),
    "dual-annealing": Peer(_dual_annealing, "scipy", random=True, suites=("global",)),
    "tpe": Peer(_tpe, "optuna", handles_integers=True, random=True, suites=("mixint",)),
    "py-bobyqa": Peer(_py_bobyqa, "Py-BOBYQA", random=True, suites=("noise",)),
}
