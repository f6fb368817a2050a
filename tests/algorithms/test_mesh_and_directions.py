"""The mathematics of meshes and polls."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from support import NO_SEARCHES, points_of, solve

from nomadpy.algorithms.mads.directions import Directions, completion
from nomadpy.algorithms.mads.halton import HaltonIndex, adjusted, halton, integer_basis
from nomadpy.algorithms.mads.mesh import make_mesh
from nomadpy.core.settings import DirectionType
from nomadpy.parameters.load import load


def mesh_for(x0, **keywords):
    parameters = load({"DIMENSION": len(x0), "X0": x0} | keywords, needs_program=False)
    return make_mesh(parameters.problem.space, np.array(x0, float), parameters.settings.method)


def test_worked_example_of_audet_2014():
    root = np.sqrt(2)
    mesh = mesh_for([10, 10], MESH_TYPE="XMESH")
    assert np.allclose([mesh.frame_size, mesh.mesh_size], [[1, 1], [1 / root, 1 / root]])
    mesh.enlarge(np.array([0, 1 / root]))
    assert np.allclose([mesh.frame_size, mesh.mesh_size], [[1, 2], [1 / root, 1 / root]])
    mesh.refine()
    assert np.allclose([mesh.frame_size, mesh.mesh_size], [[0.5, 1], [1 / (4 * root), 1 / root]])


def test_first_sizes_of_audet_2014():
    mesh = mesh_for(
        [1, 7, 3, 40, 0], MESH_TYPE="XMESH", LOWER_BOUND="(0 2 3 - -)", UPPER_BOUND="(8 - - - -)"
    )
    assert np.allclose(mesh.frame_size, [0.8, 0.5, 0.3, 4, 1])


def test_granular_mesh_walks_the_1_2_5_ladder():
    mesh = mesh_for([0, 0], INITIAL_FRAME_SIZE=[10, 8], GRANULARITY=[0, 1])
    sizes = []
    for _ in range(5):
        sizes.append([*mesh.frame_size, *mesh.mesh_size])
        mesh.refine()
    expected = [[10, 5, 10, 1], [5, 2, 0.1, 1], [2, 1, 0.1, 1], [1, 1, 0.1, 1], [0.5, 1, 1e-3, 1]]
    assert np.allclose(sizes, expected)


@pytest.mark.parametrize("kind", ["GMESH", "XMESH"])
@pytest.mark.parametrize(("anisotropic", "expected"), [(True, [2, 1]), (False, [2, 2])])
def test_only_an_anisotropic_mesh_follows_the_step(kind, anisotropic, expected):
    mesh = mesh_for([0, 0], MESH_TYPE=kind, ANISOTROPIC_MESH=anisotropic)
    mesh.enlarge(np.array([1, 0.05]))
    assert mesh.frame_size.tolist() == expected


def test_anisotropy_factor_says_what_counts_as_a_move():
    mesh = mesh_for([0, 0], ANISOTROPY_FACTOR=0.01)
    mesh.enlarge(np.array([1, 0.05]))
    assert mesh.frame_size.tolist() == [2, 2]


def spans_positively(steps):
    axes = np.vstack([np.eye(steps.shape[1]), -np.eye(steps.shape[1])])
    return all(nnls(steps.T, axis, maxiter=1000)[1] < 1e-7 for axis in axes)


SPANNING = [
    DirectionType.ORTHO_2N,
    DirectionType.ORTHO_NEG,
    DirectionType.ORTHO_QUAD,
    DirectionType.UNIFORM,
    *(
        kind
        for kind in DirectionType
        if kind.name.startswith(("QR", "HALTON", "LT_2N", "LT_N", "GPS_2N", "GPS_N"))
    ),
]


@pytest.mark.parametrize("kind", SPANNING)
@given(
    dimension=st.integers(1, 9),
    refinements=st.integers(0, 8),
    seed=st.integers(0, 10**6),
    mesh_type=st.sampled_from(["GMESH", "XMESH", "SMESH", "PATTERN"]),
)
def test_polls_span_positively_on_the_mesh_and_in_the_frame(
    kind, dimension, refinements, seed, mesh_type
):
    rng = np.random.default_rng(seed)
    mesh = mesh_for(
        [0] * dimension,
        MESH_TYPE=mesh_type,
        INITIAL_FRAME_SIZE=10 ** rng.uniform(-2, 2, dimension),
        GRANULARITY=rng.choice([0, 0, 0.25], dimension),
    )
    for _ in range(refinements):
        mesh.refine()
    steps = Directions(mesh, rng).steps(kind)
    if kind is DirectionType.ORTHO_QUAD:
        steps = np.vstack([steps, completion(steps, mesh, rng.uniform(0.01, 1, dimension))])
    cells = steps / mesh.mesh_size
    assert np.allclose(cells, np.round(cells))
    assert (np.abs(steps) <= mesh.frame_size * (1 + 1e-9)).all()
    assert spans_positively(steps / mesh.frame_size)


def test_sizes_of_the_polls():
    mesh, rng = mesh_for([0] * 4), np.random.default_rng(0)
    for _ in range(6):
        mesh.refine()
    sizes = {"ORTHO 2N": 8, "ORTHO N+1 NEG": 5, "N+1 UNI": 5, "SINGLE": 1, "DOUBLE": 2, "NONE": 0}
    assert {name: len(Directions(mesh, rng).steps(DirectionType(name))) for name in sizes} == sizes


@pytest.mark.parametrize("kind", [DirectionType.GPS_UNIFORM, DirectionType.GPS_UNIFORM_RAND])
@given(dimension=st.integers(1, 9), seed=st.integers(0, 99))
def test_uniform_patterns_have_equal_angles_and_generate_their_own_mesh(kind, dimension, seed):
    mesh = mesh_for([0] * dimension, ALGORITHM="GPS")
    steps = Directions(mesh, np.random.default_rng(seed)).steps(kind)
    assert np.allclose(steps.sum(axis=0), 0) and spans_positively(steps)
    assert np.ptp((steps @ steps.T)[np.triu_indices(dimension + 1, 1)]) < 1e-12
    assert (np.abs(steps) <= mesh.frame_size).all()


def test_table_5_1_of_le_digabel():
    rows = [
        [0, 0, 0, 0],
        [1 / 2, 1 / 3, 1 / 5, 1 / 7],
        [1 / 4, 2 / 3, 2 / 5, 2 / 7],
        [3 / 4, 1 / 9, 3 / 5, 3 / 7],
        [1 / 8, 4 / 9, 4 / 5, 4 / 7],
        [5 / 8, 7 / 9, 1 / 25, 5 / 7],
        [3 / 8, 2 / 9, 6 / 25, 6 / 7],
    ]
    assert np.allclose([halton(t, 4) for t in range(7)], rows, rtol=0, atol=1e-15)


def test_table_5_2_and_figure_5_1_of_le_digabel():
    assert [adjusted(5 + level, level, 4).tolist() for level in range(8)] == [
        [0, 0, -1, 0], [0, -1, 0, 1], [1, 0, 0, -1], [-2, 1, 1, -1],
        [0, -3, 2, -1], [-2, -1, -5, -1], [5, 4, -4, 2], [-7, -7, 0, 5],
    ]  # fmt: skip
    assert adjusted(6, 3, 2).tolist() == [-1, -2]
    assert integer_basis(adjusted(6, 3, 2)).tolist() == [[3, -4], [-4, -3]]


def test_indices_of_table_5_3():
    index = HaltonIndex(4)
    assert [index.next(level) for level in (0, -1, -2, -1, 0, 1, 2, 1, 2, 3)] == [
        5,
        6,
        7,
        8,
        5,
        6,
        7,
        9,
        7,
        8,
    ]


def test_failed_polls_give_table_5_4_of_le_digabel():
    bases = [
        [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1],
        [2, 0, 0, 0, 0, 0, 0, 2, 0, 0, 2, 0, 0, 2, 0, 0],
        [0, 0, 0, 2, 0, 2, 0, 0, 0, 0, 2, 0, 2, 0, 0, 0],
        [-1, 4, 4, -4, 4, 5, -2, 2, 4, -2, 5, 2, -4, 2, 2, 5],
        [14, 0, 0, 0, 0, -4, 12, -6, 0, 12, 6, 4, 0, -6, 4, 12],
        [23, -4, -20, -4, -4, 29, -10, -2, -20, -10, -19, -10, -4, -2, -10, 29],
        [11, -40, 40, -20, -40, 29, 32, -16, 40, 32, 29, 16, -20, -16, 16, 53],
        [25, -98, 0, 70, -98, 25, 0, 70, 0, 0, 123, 0, 70, 70, 0, 73],
    ]
    keywords = NO_SEARCHES | {"DIRECTION_TYPE": "ORTHO HALTON", "DISABLE": "EVAL_SORT"}
    tried = points_of(solve(lambda x: x @ x, [0] * 4, MAX_ITERATIONS=8, **keywords))[1:]
    assert [(tried[8 * k : 8 * k + 4] * 4**k).ravel().tolist() for k in range(8)] == bases


def test_keywords_of_the_power_and_scaling_meshes():
    mesh = mesh_for(
        [0],
        ALGORITHM="GPS",
        MESH_UPDATE_BASIS=3,
        MESH_COARSENING_EXPONENT=2,
        MESH_REFINING_EXPONENT=-3,
        INITIAL_MESH_INDEX=1,
    )
    sizes = [mesh.frame_size[0]]
    for move in (lambda: mesh.enlarge(np.ones(1)), mesh.refine):
        move()
        sizes.append(mesh.frame_size[0])
    assert sizes == pytest.approx([1 / 3, 3, 1 / 9])
    mesh = mesh_for([0], MESH_TYPE="XMESH", POLL_UPDATE_BASIS=3)
    mesh.refine()
    assert [*mesh.frame_size, *mesh.mesh_size] == pytest.approx([1 / 3, 1 / 9])
