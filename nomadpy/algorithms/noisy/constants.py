"""The noisy method's tuning constants, set by judgement and on the `noise` suite.

Lengths are in a cloud's standard deviations, and efforts in rounds: n + 1 calls, or one for each
worker. The equations are those of docs/noise.md.
"""

# A descent ends when its typical change is so many deviations of the noise; the repeats that
# measure the noise; the rounds between two such measurements.
SUNK, NOISE_CALLS, ROUNDS_UNMEASURED = 1.5, 2, 15
# Typical changes of f that an exploring descent cannot make up; its most rounds.
HOPELESS, MOST_EXPLORING_ROUNDS = 10.0, 30

# Eq. 2: the points searched for a fit, those used, the squared reach, and the outliers' limit.
MOST_RECENT, MOST_FITTED, REACH, OUTLIER = 2000, 800, 2.5, 6.0
# Bumps: for each point, and at most.
BUMP_SHARE, MOST_BUMPS = 0.7, 50
# Constraints that are modelled, beyond two for each variable; the chance of failure that bars.
SPARE_CONSTRAINTS, MOST_FAILING = 4, 0.4

# Eq. 3: the longest step over the root of n, the blur of its model, and the least curvature.
STEP, STEP_BLUR, LEAST_CURVATURE = 1.0, 0.6, 0.3
# Eq. 4: the temperature over the scatter, of a local cloud and of the wide one; the rate; the
# limits of an axis's factor; the width across a binding constraint, in temperatures.
TEMPERATURE, WIDE_TEMPERATURE, RATE, LEAST_FACTOR, MOST_FACTOR, ACROSS = (
    1.0,
    0.7,
    0.3,
    0.75,
    1.4,
    3.0,
)
# The temperature falls as the cube root of the calls in a cloud, beyond so many for each variable.
COOLING_FROM = 30
# A variable's most deviation over its range, or else over its size; its least, in granules.
MOST_RANGES, MOST_SIZES, LEAST_GRANULES = 0.3, 10.0, 0.4
# A cloud starts at so many radii of the descent before it.
FIRST_CLOUD = 1.5
# A batch is a round, or this share of the calls fitted.
BATCH_SHARE = 0.04

# Rounds: of a turn of the local cloud, of a new one's first turn, of the wide cloud's first
# sample, and of its turn. A turn is at least this share of the calls so far.
POLISH_ROUNDS, TRIAL_ROUNDS, SAMPLE_ROUNDS, WIDE_ROUNDS, TURN_SHARE = 8, 5, 6, 7, 0.08
# In deviations of the noise: a turn's gain that earns another; a descent's lag that ends its
# chance; the gain that is worth a new answer.
GAINING, OUT_OF_REACH, WORTHWHILE = 0.7, 2.5, 0.03
# The range of log10 of an exploring descent's radius, in deviations of the wide cloud.
EXPLORING_RADIUS = (-0.9, -0.3)

# A race: its entrants, its most rounds, and the deviations by which an entrant is flattered.
ENTRANTS, RACE_ROUNDS, OPTIMISM = 6, 2, 1.5
# The share of the calls so far that confirm an answer, and more if constraints are noisy.
CONFIRMING_SHARE, CONSTRAINED_SHARE = 0.015, 0.04
# The standard errors that an answer keeps from a constraint, beyond those of its test.
SPARE_MARGIN = 0.7
# Without restarts, the run ends after so many turns in a row without a gain.
IDLE_TURNS = 4
NOISE_DOUBT, FITTED_PER_VARIABLE, WILD = 1.3, 60, 6.0
PASSING_CALLS = 3
SHELL, ROUGH_SHARE, TRAVEL, MOST_SCATTER, MISFIT_SHRINK = 0.5, 0.5, 1.0, 2.0, 0.9
ATTEMPTS, GIVE_UP, LAST_STEPS, SHARED_ERROR, KEPT_MARGIN, DECISIVE = (
    3,
    2.0,
    (0.7, 0.4, 0.3),
    0.5,
    0.8,
    0.35,
)
SAME_LEVEL, SUSPECT_SHRINK, SUSPECT_FALL = 3.0, 4.0, 1.5
EXPLORATIONS, ROUNDING, APART = 2, 1e-10, 1.5
CURVATURE_DOUBT, FAR_MOVE, FAR_GROWTH, MOST_LEGS = 0.7, 1.2, 1.8, 3
PASSING_GAIN = 1.5
TEMPERATURE, RATE = 1.6, 0.4
