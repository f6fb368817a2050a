"""How to optimize. A field is named after its keyword, where its default and meaning are."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

import numpy as np

from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.result_rules import ResultRules
from nomadpy.core.signature import Slot
from nomadpy.text.template import Template

# From here on the default method begins on slopes: a quadratic has over three times as many
# coefficients as points are kept for it.
MANY_VARIABLES = 25


class DirectionType(Enum):
    ORTHO_2N = "ORTHO 2N"
    ORTHO_NEG = "ORTHO N+1 NEG"
    ORTHO_QUAD = "ORTHO N+1 QUAD"
    UNIFORM = "N+1 UNI"
    SINGLE = "SINGLE"
    DOUBLE = "DOUBLE"
    QR_2N = "QR 2N"
    HALTON = "ORTHO HALTON"
    LT_2N = "LT 2N"
    LT_N1 = "LT N+1"
    LT_1 = "LT 1"
    LT_2 = "LT 2"
    GPS_2N = "GPS 2N STATIC"
    GPS_2N_RAND = "GPS 2N RAND"
    GPS_N1 = "GPS N+1 STATIC"
    GPS_N1_RAND = "GPS N+1 RAND"
    GPS_UNIFORM = "GPS N+1 STATIC UNIFORM"
    GPS_UNIFORM_RAND = "GPS N+1 RAND UNIFORM"
    GPS_1 = "GPS 1"
    NONE = "NONE"

    @property
    def without_model(self) -> "DirectionType":
        return DirectionType.ORTHO_NEG if self is DirectionType.ORTHO_QUAD else self


@dataclass(frozen=True)
class Limits:
    """The stopping rules that hold for any algorithm."""

    max_bb_eval: int | None
    max_eval: int | None
    max_sim_bb_eval: int | None
    max_block_eval: int | None
    max_time: float | None
    f_target: tuple[float, ...] | None  # to be minimized
    f_target_text: str
    l_curve_target: float | None  # to be minimized
    l_curve_target_text: str
    stat_sum_target: float | None
    stop_if_feasible: bool
    stop_if_phase_one_solution: bool
    max_stalled_eval: int | None
    stall_tolerance: float
    bb_max_failure_streak: int | None
    eval_surrogate_cost: int | None
    use_cache_file_for_rerun: bool


@dataclass(frozen=True, eq=False)
class Method:
    """Sizes are per free variable, and NaN where the user gave none."""

    algorithm: str
    seed: int
    mesh_type: str
    anisotropic_mesh: bool
    anisotropy_factor: float
    initial_frame_size: Vector
    initial_mesh_size: Vector
    min_frame_size: Vector
    min_mesh_size: Vector
    max_iterations: int | None
    max_consecutive_failed_iterations: int | None
    direction_type: tuple[DirectionType, ...]
    direction_type_secondary_poll: tuple[DirectionType, ...]
    eval_opportunistic: bool
    eval_queue_sort: str
    speculative_search: bool
    quad_model_search: bool
    nm_search: bool
    cma_search: bool
    restarts: bool
    global_search: bool
    lh_search: tuple[int, int]
    opportunistic_lh: bool
    lh_eval: int
    h_max_0: float
    rho: float
    psd_mads_nb_subproblem: int | None
    psd_mads_nb_var_in_subproblem: int
    psd_mads_subproblem_max_bb_eval: int | None
    psd_mads_subproblem_percent_coverage: float
    psd_mads_original: bool
    mesh_update_basis: float
    mesh_coarsening_exponent: int
    mesh_refining_exponent: int
    initial_mesh_index: int
    poll_update_basis: float
    sufficient_decrease: float
    opportunistic_min_nb_success: int | None
    opportunistic_min_eval: int | None
    opportunistic_min_f_imprvmt: float
    opportunistic_lucky_eval: bool
    imfil_opportunism: str
    pbtr_sample_sets: str
    pbtr_barrier_update: str
    linear_converter: str
    vns_mads_search: float  # its largest share of the evaluations
    vns_mesh_size: Vector
    vns_descent_stop: float
    vns_mads_search_with_surrogate: bool
    surrogate_screening: bool
    surrogate_first: bool
    max_surrogate_eval_optimization: int | None
    has_neighbors_exe: bool
    extended_poll_enabled: bool
    extended_poll_trigger: tuple[float, bool]  # a gap in f, and whether it is relative
    oracle: Callable[[Vector], float] | None  # orders the poll in benchmarks; no keyword sets it
    left_out: tuple[str, ...]  # moves of the global search, for the ablation; likewise

    def with_sizes(self, convert: Callable[[Vector], Vector]) -> "Method":
        """The same method for other variables."""
        return replace(
            self,
            initial_frame_size=convert(self.initial_frame_size),
            initial_mesh_size=convert(self.initial_mesh_size),
            min_frame_size=convert(self.min_frame_size),
            min_mesh_size=convert(self.min_mesh_size),
            vns_mesh_size=convert(self.vns_mesh_size),
        )

    @property
    def uses_surrogate(self) -> bool:
        in_searches = self.surrogate_screening or self.vns_mads_search_with_surrogate
        return in_searches or self.eval_queue_sort == "SURROGATE"

    @property
    def has_initial_size(self) -> Mask:
        return ~(np.isnan(self.initial_frame_size) & np.isnan(self.initial_mesh_size))


@dataclass(frozen=True)
class Command:
    """A program with its arguments, and how many of the outputs it prints."""

    arguments: tuple[str, ...]
    output_count: int


@dataclass(frozen=True)
class ModelFunction:
    """BB_FUNCTION, at its `place` in the parameters. `slots` is None if only a run can tell."""

    path: Path
    name: str
    place: str
    slots: tuple[Slot, ...] | None = None
    outputs: tuple[str, ...] = ()  # as a Matlab function's first line names them
    is_in_our_python: bool = False

    @property
    def is_python(self) -> bool:
        return self.path.suffix == ".py"


@dataclass(frozen=True)
class Simulator:
    bb_exe: tuple[Command, ...]  # with a function, its interpreter
    bb_function: ModelFunction | None
    neighbors_exe: tuple[Command, ...]
    surrogate_exe: tuple[Command, ...]
    bb_redirection: bool
    bb_input_include_seed: bool
    bb_input_include_tag: bool
    tmp_dir: Path | None
    bb_timeout: float | None
    bb_retries: int
    bb_max_output_size: float  # in MB
    bb_persistent: bool
    bb_input_template: tuple[Template, ...]
    bb_input_mode: str
    bb_output_pattern: tuple[re.Pattern[str], ...]
    bb_output_file: str | None
    bb_workdir: Path | None
    start_folder: Path
    answers_by_line: bool  # one line for each point of a block
    failed_calls: Path  # where the private folders of failed calls are kept
    environment: Mapping[str, str] | None  # in place of this process's
    results: ResultRules


@dataclass(frozen=True)
class Cluster:
    """`kind` is a batch system, ALLOCATION, or the address of a Dask scheduler."""

    kind: str
    options: dict[str, str]
    setup: tuple[str, ...] = ()  # lines of shell
    directives: tuple[str, ...] = ()

    @property
    def cores_per_call(self) -> int:
        """For each of its tasks."""
        return int(self.options.get("cores_per_call", 1))

    @property
    def tasks_per_call(self) -> int:
        return int(self.options.get("tasks_per_call", 1))

    @property
    def gpus_per_call(self) -> int:
        return int(self.options.get("gpus_per_call", 0))

    @property
    def cores(self) -> int:
        return int(self.options.get("cores", self.cores_per_call * self.tasks_per_call))

    @property
    def calls_per_job(self) -> int:
        """Only Slurm can share the nodes of a job among several MPI programs."""
        calls = self.cores // (self.cores_per_call * self.tasks_per_call)
        return calls if self.kind == "SLURM" or self.tasks_per_call == 1 else min(calls, 1)

    @property
    def gpus_per_job(self) -> int:
        return self.gpus_per_call * self.calls_per_job


@dataclass(frozen=True)
class Workers:
    nb_threads_parallel_eval: int | None
    bb_max_block_size: int
    asynchronous: bool
    cluster: Cluster | None


@dataclass(frozen=True)
class StatsField:
    """One word of DISPLAY_STATS: a field with the text around it, or text alone."""

    prefix: str
    name: str = ""
    suffix: str = ""
    number_format: str = ""
    variable: int = 0


@dataclass(frozen=True)
class Display:
    display_degree: int
    display_stats: tuple[StatsField, ...]
    display_all_eval: bool
    display_infeasible: bool
    display_unsuccessful: bool
    display_failed: bool
    display_header: int | None
    output_style: str


@dataclass(frozen=True)
class Files:
    cache_file: Path | None
    import_history: tuple[Path, ...]
    history_file: Path | None
    solution_file: Path | None
    solution_copy: Path | None  # under the name without the seed
    solution_file_final: bool
    solution_file_feas_only: bool
    stats_file: Path | None
    stats_fields: tuple[StatsField, ...]
    eval_stats_file: Path | None
    report_file: Path | None
    journal_file: Path | None
    resume: bool


@dataclass(frozen=True)
class Settings:
    limits: Limits
    method: Method
    simulator: Simulator
    workers: Workers
    display: Display
    files: Files
    given: frozenset[str]  # the keywords that the user wrote
