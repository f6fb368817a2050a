"""The mathematics of meshes and polls."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from nomadpy.algorithms.directions import completion, poll_steps
from nomadpy.algorithms.mesh import make_mesh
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
]


@pytest.mark.parametrize("kind", SPANNING)
@given(
    dimension=st.integers(1, 9),
    refinements=st.integers(0, 8),
    seed=st.integers(0, 10**6),
    mesh_type=st.sampled_from(["GMESH", "XMESH"]),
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
    steps = poll_steps(kind, mesh, rng, None)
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
    assert {name: len(poll_steps(DirectionType(name), mesh, rng, None)) for name in sizes} == sizes
