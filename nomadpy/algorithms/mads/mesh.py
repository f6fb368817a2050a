"""Meshes: the grid that trial points lie on, and the frame that bounds the poll."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.settings import Method
from nomadpy.core.space import Space

# By judgement, from the precision of a double.
_LARGEST_RELATIVE_SIZE = 1e18  # going this many first frames away means an unbounded problem
_SMALLEST_RELATIVE_FRAME = 1e-13  # of a coordinate or the first frame: finer polls see rounding
_FINE_STEP = 1e-10  # of a coordinate: rounding that to 15 digits would distort it
FAR_OFFSET = 1e3  # in first frames: a larger coordinate is an offset, and says nothing of the scale
# Searches use a fixed subdivision of the poll's mesh, fine enough not to spoil a model's step.
# The poll's points lie on it too, so the convergence theory holds with it as the mesh.
_SUBDIVISION = 1e12
# Audet 2014: first frames in a variable's range (3.1); the index below which it can lag (3.2).
FRAMES_IN_RANGE, _LAGGING_INDEX = 10, -2


class Mesh(ABC):
    """Each variable has an index r, 0 at first, that gives its frame size Δ and mesh size δ."""

    frame_size: Vector
    mesh_size: Vector

    def __init__(self, space: Space, first_size: Vector, method: Method) -> None:
        self.space = space
        self._method = method
        self._requested_size = first_size
        self.index = np.zeros(space.dimension)
        self._resize()
        self.first_frame_size = self.frame_size

    @abstractmethod
    def _sizes(self) -> tuple[Vector, Vector]:
        """Δ and δ at the present index."""

    def _growing(self, step: Vector) -> Mask:
        """Which variables get a larger frame after a success, on an anisotropic mesh."""
        return np.abs(step) > self._method.anisotropy_factor * self.frame_size

    def _spread(self, directions: Matrix) -> Matrix:
        """The directions as fractions of the frame."""
        return directions / np.maximum(np.abs(directions).max(axis=-1, keepdims=True), 1e-300)

    def refine(self) -> None:
        at_floor = self.space.granular & (self.frame_size <= self.space.granularity)
        at_floor |= self.mesh_size < self._method.min_mesh_size
        self._move(np.where(at_floor, 0, -1))

    def reset(self) -> None:
        self._move(-self.index)

    def set_frame(self, size: Vector) -> None:
        """Move to the finest rungs that are no smaller than `size`."""
        self.reset()
        while (self.frame_size > 2 * np.fmax(size, self.space.granularity)).any():
            index = self.index
            self.refine()
            if np.array_equal(index, self.index):
                break

    def enlarge(self, step: Vector) -> None:
        growing = self._growing(step) if self._method.anisotropic_mesh else True
        self._move(growing & (self.frame_size < self.space.upper - self.space.lower))

    def steps(self, directions: Matrix, variables: Mask | slice = slice(None)) -> Matrix:
        """Mesh steps, within the frame, along the rows of `directions`."""
        size = self.mesh_size[variables]
        cells = self.frame_size[variables] / size
        limit = np.floor(cells * (1 + 1e-12))
        return np.clip(np.round(self._spread(directions) * cells), -limit, limit) * size

    def project(self, center: Vector, points: Matrix) -> Matrix:
        """The nearest points of the search mesh around `center`."""
        size = np.minimum(self.mesh_size, FAR_OFFSET * np.maximum(np.abs(center), 1.0))
        cell = np.where(self.space.granular, self.space.granularity, size / _SUBDIVISION)
        moved = self._moved(center, np.round((points - center) / cell) * cell)
        return self._inside(self.space.snap(np.where(self.space.listed, points, moved)))

    def translate(self, center: Vector, steps: Matrix) -> Matrix:
        """center + steps, in bounds. Linear rows alone are left to refuse a continuous step."""
        points = self.space.snap_away(center, self._moved(center, steps))
        return self._inside(points) if self.space.known or self.space.has_grid else points

    def _inside(self, points: Matrix) -> Matrix:
        if not (self.space.has_constraints and points.size):
            return points
        return np.apply_along_axis(self.space.pulled_inside, -1, points, self.first_frame_size)

    def _moved(self, center: Vector, steps: Matrix) -> Matrix:
        """Cleaned of rounding, so that a revisit hits the cache."""
        magnitude = np.maximum(np.maximum(np.abs(center), np.abs(steps)), 1e-200)
        scale = 10.0 ** (14 - np.floor(np.log10(magnitude)))
        moved = np.round((center + steps) * scale) / scale
        needs_every_digit = np.abs(center) > FAR_OFFSET * self.first_frame_size
        needs_every_digit = needs_every_digit & (np.abs(steps) < _FINE_STEP * np.abs(center))
        is_kept = self.space.granular | (steps == 0) | needs_every_digit
        return np.where(is_kept, center + steps, moved)

    def is_exhausted(self, center: Vector) -> bool:
        """Whether no variable can be refined any further to any purpose."""
        precision = finest_step(center, self.first_frame_size, _SMALLEST_RELATIVE_FRAME)
        finest = self.frame_size <= np.maximum(self.space.granularity, precision)
        return bool((finest | (self.mesh_size < self._method.min_mesh_size)).all())

    def has_diverged(self, center: Vector) -> bool:
        size = np.maximum(np.abs(center), self.frame_size)
        return bool((size > _LARGEST_RELATIVE_SIZE * np.maximum(self.first_frame_size, 1)).any())

    def _in_granules(self, size: Vector) -> Vector:
        granule = np.where(self.space.granular, self.space.granularity, 1.0)
        whole = granule * np.maximum(np.round(size / granule), 1.0)
        return np.where(self.space.granular, whole, size)

    def _move(self, change: Matrix | Mask) -> None:
        self.index = self.index + change
        self._resize()

    def _resize(self) -> None:
        self.frame_size, self.mesh_size = self._sizes()


class GranularMesh(Mesh):
    """NOMAD 4's mesh: Δ = a·10^b with a in {1, 2, 5}, and δ = 10^(b - |b - b0|), in granules."""

    def __init__(self, space: Space, first_size: Vector, method: Method) -> None:
        self._unit = np.where(space.granular, space.granularity, 1.0)
        first_exponent = np.floor(np.log10(first_size / self._unit) + 1e-12)
        mantissa = first_size / self._unit / 10.0**first_exponent  # rounded to 1, 2 or 5 below
        self._first_rung = 3 * first_exponent + (mantissa >= 1.5) + (mantissa >= 3.5)
        super().__init__(space, first_size, method)

    def _sizes(self) -> tuple[Vector, Vector]:
        exponent, position = np.divmod(self._first_rung + self.index, 3)
        frame = np.array([1.0, 2.0, 5.0])[position.astype(int)] * 10.0**exponent
        mesh = 10.0 ** np.maximum(exponent - np.abs(exponent - self._first_rung // 3), -300)
        return self._unit * frame, self._unit * np.maximum(mesh, self.space.granular)

    def _growing(self, step: Vector) -> Mask:
        continuous = ~self.space.granular
        cells = self.frame_size / self.mesh_size
        below_start = (self._first_rung + self.index) // 3 < self._first_rung // 3
        fewest = np.min(cells[continuous], initial=np.inf)
        return super()._growing(step) | (continuous & below_start & (cells > fewest**2))


class ScalingMesh(Mesh):
    """XMESH (Audet 2014, eq. 4): Δ = Δ0·2^r and δ = δ0·2^(r - |r|), with δ0 = Δ0/√n."""

    def _sizes(self) -> tuple[Vector, Vector]:
        growth = np.clip(self._method.poll_update_basis**self.index, 1e-120, 1e120)
        mesh = self._requested_size / math.sqrt(len(growth)) * np.minimum(growth, 1) ** 2
        return self._in_granules(self._requested_size * growth), self._in_granules(mesh)

    def _growing(self, step: Vector) -> Mask:
        # Section 3.2, with the step in frames so that the variables' own units do not matter.
        length = np.abs(step) / self.frame_size
        moved = length > length.max() / max(len(step), 2)
        return moved | ((self.index < _LAGGING_INDEX) & (self.index < 2 * self.index.max()))

    def _spread(self, directions: Matrix) -> Matrix:
        return directions / np.maximum(np.linalg.norm(directions, axis=-1, keepdims=True), 1e-300)


class PowerMesh(Mesh):
    """One index for all variables, as in Le Digabel 1.3 and eq. 5.5.

    For a pattern search Δ = δ = τ^r. For MADS Δ = τ^(r/2) and δ = τ^min(r, 0).
    """

    def refine(self) -> None:
        if not (self.frame_size <= self.space.granularity).all():
            self._move(np.full(len(self.index), self._method.mesh_refining_exponent))

    def enlarge(self, step: Vector) -> None:
        if (self.frame_size < self.space.upper - self.space.lower).any():
            self._move(np.full(len(self.index), self._method.mesh_coarsening_exponent))

    def _sizes(self) -> tuple[Vector, Vector]:
        power = self._method.mesh_update_basis ** (self.index - self._method.initial_mesh_index)
        power = np.clip(power, 1e-200, 1e200)
        is_pattern = self._method.mesh_type == "PATTERN"
        sizes = (power, power) if is_pattern else (np.sqrt(power), np.minimum(power, 1.0))
        frame, mesh = (self._in_granules(self._requested_size * size) for size in sizes)
        return frame, mesh


class MeshPart:
    """A live view of some of a mesh's variables: enough to make poll directions for a group."""

    def __init__(self, mesh: Mesh, variables: Mask) -> None:
        self._mesh = mesh
        self._variables = variables

    @property
    def frame_size(self) -> Vector:
        return self._mesh.frame_size[self._variables]

    @property
    def mesh_size(self) -> Vector:
        return self._mesh.mesh_size[self._variables]

    @property
    def index(self) -> Vector:
        return self._mesh.index[self._variables]

    def steps(self, directions: Matrix) -> Matrix:
        return self._mesh.steps(directions, self._variables)


def finest_step(x: Vector, first_size: Vector, relative: float) -> Vector:
    """So small a share of x or of the first frame.

    An offset costs only what rounding must, and a start that was far out costs nothing.
    """
    unit = np.minimum(first_size, FAR_OFFSET * np.maximum(np.abs(x), 1.0))
    size = np.abs(x).clip(unit, FAR_OFFSET * unit)
    return np.maximum(relative * size, np.spacing(np.abs(x)))


def first_frame_size(space: Space, start: Vector, method: Method) -> Vector:
    """The user's size, or else a tenth of the best scale at hand (Audet 2014, 3.1)."""
    lower, upper = space.bounds_near(start)
    size = np.ones(space.dimension)
    for scale in (np.abs(start), np.minimum(start - lower, upper - start), upper - lower):
        size = np.where(np.isfinite(scale) & (scale > 1e-100), scale / FRAMES_IN_RANGE, size)
    for given in (method.initial_mesh_size * math.sqrt(len(size)), method.initial_frame_size):
        size = np.where(np.isnan(given), size, given)
    floor = np.where(np.isnan(method.initial_frame_size), method.min_frame_size, np.nan)
    return np.maximum(np.fmax(size, floor), space.granularity)


def with_first_frames(method: Method, frames: Vector) -> Method:
    """NaN leaves a variable's as it was."""
    sizes = np.where(np.isnan(frames), method.initial_frame_size, frames)
    return replace(method, initial_frame_size=sizes)


def make_mesh(space: Space, start: Vector, method: Method) -> Mesh:
    kinds = {"GMESH": GranularMesh, "XMESH": ScalingMesh}
    kind = kinds.get(method.mesh_type, PowerMesh)
    return kind(space, first_frame_size(space, start, method), method)
