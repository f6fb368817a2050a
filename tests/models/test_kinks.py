import numpy as np

from nomadpy.models.kinks import KinkFitter


def valley(s):
    return 5 * np.abs(s[:, 1] - 0.3 * s[:, 0] ** 2) - s[:, 0]


def test_a_curved_kink_is_found_from_values_alone():
    rng = np.random.default_rng(0)
    steps, unseen = rng.uniform(-1, 1, (2, 30, 2))
    fitter, guess = KinkFitter(1, rng), None
    for _ in range(15):
        pieces = fitter.fit(steps, valley(steps), 0.3 * np.eye(2), guess)
        guess = pieces[1:].at_each(steps)
    smooth, kink = pieces.at_each(unseen).T
    assert np.median(np.abs(smooth + np.abs(kink) - valley(unseen))) < 0.02
    assert abs(pieces.hessians[1, 0, 0]) > 2.5  # 3 in truth
