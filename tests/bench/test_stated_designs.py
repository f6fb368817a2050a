"""A design in its own units needs no more calls, and fewer with its cheap constraints."""

from nomadpy.bench.statements import FORMS, calls_to_solve


def test_the_welded_beam():
    scaled, stated, cheap = (calls_to_solve("welded_beam", form, 0)[-1] for form in FORMS)
    assert cheap < stated <= 1.3 * scaled < 60
