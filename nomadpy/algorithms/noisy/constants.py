"""The noisy method's tuning constants, set by judgement and on the `noise` suite.

Lengths are in a cloud's standard deviations, and efforts in rounds: n + 1 calls, or one for each
worker. The equations are those of docs/noise.md.
"""

# A descent has sunk when its points scatter by less than so many deviations of the noise.
SUNK = 1.5
# The repeats that measure the noise. They are due after so many rounds; when f has left the level
# of the last ones by so many deviations; or when the region shrinks so much more than the scatter.
NOISE_CALLS, ROUNDS_UNMEASURED, SAME_LEVEL, SUSPECT_SHRINK, SUSPECT_FALL = 2, 15, 3.0, 4.0, 1.5
# Typical changes of f that an exploring descent cannot make up, and its most rounds while behind.
HOPELESS, MOST_EXPLORING_ROUNDS = 5.0, 30

# Eq. 1: the points searched for a fit; the most that are used, or so many for each variable; and
# their greatest d.
MOST_RECENT, MOST_FITTED, FITTED_PER_VARIABLE, REACH = 2000, 800, 60, 2.5
# A value is wild beyond so many typical ones; its doubt, for each e-fold beyond that.
OUTLIER, WILD = 6.0, 6.0
# Places with bumps: for each point, and at most.
BUMP_SHARE, MOST_BUMPS = 0.7, 36
# Constraints that are modelled, beyond two for each variable; the chance of failure that bars.
SPARE_CONSTRAINTS, MOST_FAILING = 4, 0.4
# A squared scatter of up to so many squared noises is no sign of roughness.
NOISE_DOUBT = 1.3

# A draw's length is taken so far towards the root of n, since central ones say little of slopes.
SHELL = 0.5
# A batch is a round, or this share of the calls fitted.
BATCH_SHARE = 0.04
# The longest step over the root of n, the blur of its model, its least curvature over T.
STEP, STEP_BLUR, LEAST_CURVATURE = 1.0, 0.6, 0.3
# Eq. 2: T over the noise, and over the wide cloud's scatter; the share of a scatter that counts
# as noise; the calls for each variable from which T falls.
TEMPERATURE, WIDE_TEMPERATURE, ROUGH_SHARE, COOLING_FROM = 1.3, 0.7, 0.5, 30
# Eq. 3: the rate, the limits of an axis's factor, the width across a binding constraint in T, and
# the standard errors that are taken off a curvature.
RATE, LEAST_FACTOR, MOST_FACTOR, ACROSS, CURVATURE_DOUBT = 0.4, 0.75, 1.4, 3.0, 0.7
# A local cloud whose scatter is over so many noises shrinks by this factor.
MOST_SCATTER, MISFIT_SHRINK = 1.7, 0.9
# A variable's most deviation over its range, or else over its size; its least, in granules.
MOST_RANGES, MOST_SIZES, LEAST_GRANULES = 0.3, 10.0, 0.4
# A cloud starts at so many radii of the descent before it.
FIRST_CLOUD = 1.5

# Rounds: of a turn of the local cloud, of a new one's trial, of the wide cloud's first sample, and
# of its turn. A turn is at least this share of the calls so far.
POLISH_ROUNDS, TRIAL_ROUNDS, SAMPLE_ROUNDS, WIDE_ROUNDS, TURN_SHARE = 6, 3, 6, 7, 0.08
# A turn gets so many more halves, while each moves the cloud (over the root of n) or grows it so.
MOST_LEGS, FAR_MOVE, FAR_GROWTH = 3, 1.2, 1.8
# A turn's gain that earns another, in T; and one that is rounding, over f.
GAINING, ROUNDING = 0.7, 1e-10
# Without restarts, the run ends after so many turns in a row without such a gain.
IDLE_TURNS = 4
# Explorations between two turns; the lag, in deviations of the noise, that ends one's chance.
EXPLORATIONS, OUT_OF_REACH = 4, 1.5
# An exploring descent: the range of log10 of its radius in the wide cloud, the first frames that
# its start keeps from earlier starts and ends, and how many of those are remembered.
EXPLORING_RADIUS, APART, MOST_TRIED = (-1.2, -0.45), 1.5, 50

# The radii of the Newton steps to a model's minimum; tries at one that is feasible.
LAST_STEPS, ATTEMPTS = (0.7, 0.4, 0.3), 3
# Eq. 4: the share of the model's variance that entrants have in common.
SHARED_ERROR = 0.5
# A race: its entrants, its most rounds, the deviations by which an entrant is flattered, and the
# least doubt, over the noise, that a repeat can settle.
ENTRANTS, RACE_ROUNDS, OPTIMISM, DECISIVE = 8, 3, 1.5, 0.35
# The gain that is worth a new answer, over the noise; the same and its calls while a cloud moves.
WORTHWHILE, PASSING_GAIN, PASSING_CALLS = 0.03, 1.5, 3
# The share of the calls so far that confirm an answer, and more if constraints are noisy; the lag,
# in standard errors, at which they are broken off.
CONFIRMING_SHARE, CONSTRAINED_SHARE, GIVE_UP = 0.015, 0.04, 2.0
# The model's standard errors that its minimum keeps from a constraint, beyond the room that the
# test of the answer takes; the share of that room which an entrant must have.
CAUTION, KEPT_MARGIN = 0.5, 0.8
