"""The default method's tuning constants. Lengths are in trust radii unless said otherwise.

The equations are those of docs/method.md. No value is a paper's: they were set by judgement and
on the standard and simulator-like suites of `nomadpy bench`.
"""

# Eq. 14: poor and good ratios of actual to predicted gain; growth; least factor after a step.
POOR, GOOD, GROW, LEAST_FACTOR = 0.1, 0.7, 2.0, 0.7

# Radius factors after a poor step, a failed call, and no predicted gain. The first two are slow:
# a kink takes time to learn, and a failed call says little.
SHRINK, SHRINK_ON_FAILURE, SHRINK_ON_NO_GAIN = 0.8, 0.88, 0.3

# The variance (eq. 7) for a geometry step; a step, and a gain over f, not worth a call.
MOST_SLOPE_VARIANCE, SHORT_STEP, NEGLIGIBLE_GAIN = 0.5, 0.02, 1e-15

# Eq. 13: corrections per turn, the share of h that each may leave, and of the gain it must keep.
MOST_CORRECTIONS, VIOLATION_LEFT, GAIN_KEPT = 6, 0.5, 0.3

# Groups without a better feasible point before one is secured, without and with equalities; that
# wait's factor after a failure; the margins of eq. 13a, in the order in which they are tried.
SECURE_AFTER, SECURE_EQUALITIES_AFTER, SECURE_BACKOFF, SECURE_MARGINS = 1.3, 5.0, 1.4, (0.4, 0.1, 0)

# Groups until the next look if nothing is promised. Eq. 13b: the margin on a violation; the least
# gain, over the points' usual height; what a correction's promise is worth beside a blend's.
SECURE_RETRY, BLEND_MARGIN, LEAST_BLEND, CORRECTION_TRUST = 0.3, 0.1, 0.02, 0.25

# The condition number of a round region; typical changes of f that a descent cannot make up.
MOST_ROUND_ASPECT, HOPELESS_GAP = 300.0, 300

# Points kept (a fit costs the cube); granules that freeze a variable.
MOST_POINTS, FREEZING_EXTENT = 100, 0.6

# So many failures among so many recent calls may begin an edge. The chance that a call inside all
# edges fails, and that a constraint says no there. The range of a variable's size, in first frames.
LEAST_FAILURES, RECENT, BAD_LUCK, WRONG_NO, EDGE_SCALES = 3, 6, 0.01, 1e-4, (0.2, 10.0)

# The chance of success that counts as safe; the random tilt of a cut, in deviations. Beside an
# edge: the radius factor after a failure, and the least one after a good step.
SAFE, TILT, SHRINK_AT_EDGE, LEAST_FACTOR_AT_EDGE = 0.95, 0.5, 0.97, 0.85

# The stake's fall in n steps, as a logarithm; the share of it below which a bet yields to a probe;
# a probe's margins in deviations, to its own edge and to the others.
STAKE_DECAY, LEAST_BET, PROBED_MARGIN, CLEAR_MARGIN = 0.6, 0.12, 0.2, 1.5

# Leaps: the steps between them; the centres remembered, and the fading of each one's weight; the
# least drop in f, over the stake; the share of the gain that goes into keeping inside.
LEAP_INTERVAL, LONGEST_TRAIL, TRAIL_FADING, LEAST_LEAP, GAIN_GIVEN_UP = 4, 30, 0.8, 0.1, 0.5

# A first leap's length over the way behind it, and that of the next ones; the region's most growth.
# The height, in drops, of the points that show the way inside.
FIRST_LEAP, NEXT_LEAP, MOST_LEAP_GROWTH, WELL_ABOVE = (0.3, 1.2), 1.5, 4.0, 2

# Eq. 11: the penalty over the multipliers, its bounds, and its fastest fall.
PENALTY_FACTOR, LEAST_PENALTY, MOST_PENALTY, PENALTY_DECAY = 1.5, 0.1, 1e6, 0.5

# Eq. 12: the violation allowed, over the least so far.
FUNNEL_WIDTH = 1.5

# Eq. 9: overshoot of a violation; a margin above the subproblem's error; cap on a model's error.
OVERSHOOT, LEAST_MARGIN, MOST_MODEL_ERROR = 0.05, 1e-9, 0.1

# The radius left after rounding granular variables; the violation that a correction may leave.
RADIUS_AFTER_ROUNDING, CORRECTION_RESIDUAL = 0.7, 0.1

# An axis with less than this share of the usual change is stretched, at most so much, and put back
# if f then changes by this many times the most so far. The least factor that a seed draws.
LEAST_INFLUENCE, MOST_STRETCH, OVERSTRETCH, SHORTEST_DRAWN = 0.03, 100.0, 30, 0.8

# Termination: the region's size over the variables', the change over f, steps with no new point.
SMALLEST_SIZE, LARGEST_SIZE, SMALLEST_CHANGE, MOST_IDLE_STEPS = 1e-10, 1e30, 1e-11, 6

# Noise: the points drew together by the first factor, and the change in f by less than the second.
NOISE_SHRINK, NOISE_FALL = 100, 3

# The most workers on model steps, as a share, and the radii of those steps in order.
MODEL_SHARE, RADII = 0.4, (1.0, 2.0, 0.5, 4.0, 0.25, 8.0, 16.0, 0.1)

# A turn's calls in simplex gradients; the relative gain that counts as progress.
TURN_IN_GRADIENTS, SIGNIFICANT_GAIN = 10, 1e-6

# With workers: growth over a good step, and its cap after a good and after any other move;
# the longest poor step that shrinks the region.
PARALLEL_GROW, MOST_GROWTH, MOST_FAIR_GROWTH, LONGEST_POOR = 1.5, 16.0, 4.0, 1.2

# With workers: the share of a step's length that sets it apart from those under way, the share
# of the radius within which it is interior, and a geometry step's length.
DISTINCT, INTERIOR, GEOMETRY_LENGTH = 0.3, 0.9, 0.7

# The range of log10 of the size of a restart at the best point, in first steps.
NEAR_RESTART = (-2, 0.5)

# Once the best point has stood for so many groups, this share of the descents looks for kinks,
# whose fits are most of our own time.
LONG_STANDING, LATE_KINKS = 100, 0.2

# The chance that a near restart keeps the learned shape; the range of a restart's least granules.
KEEP_SHAPE, RESTART_GRANULES = 0.5, (1, 2.5)

# Eq. 2: the first step's limits, in frames. Of two opposite steps, one that a bound cuts to the
# first share of the other comes second, and one cut to the second share changes sides.
SHORTEST_FIRST, LONGEST_FIRST, CRAMPED, BLOCKED = 0.2, 2, 0.5, 0.2

# The quantile of the axes' effects that is the usual change; the least stretch worth a call.
USUAL_QUANTILE, LEAST_STRETCH = 0.75, 2

# Simulators print 1e20 and the like for "no answer". A sentinel is at least so large and so many
# times the output's usual size; or so large that its square is near overflow.
SENTINEL, SENTINEL_RATIO, HUGE = 1e15, 1e6, 1e150

# A first value is a true one if it needs more than so many digits and is below this size.
SENTINEL_DIGITS, LARGEST_TRUE = 3, 1e36

# The simplex gradients of equal values that show a constraint to be nonquantifiable.
FLAT_GRADIENTS = 2

# Along a variable the region stays within so many ranges, and so many times the variable's size;
# that size counts as at least so many first frames.
MOST_RANGES, MOST_SIZES, LEAST_FRAMES = 2, 100, 100

# Eq. 12: the cap on a unit, in typical changes. Eq. 9: the least squared step for a model's error.
FUNNEL_UNIT, LEAST_SQUARED_STEP = 3, 0.01

# With workers: the workers for each point proposed at once; a result's weight in eq. 15; the widest
# radius tried, over an interior step; the radius factor when no model step is under way.
WORKERS_PER_PROPOSAL, RESULT_WEIGHT, BEYOND_INTERIOR, SHRINK_WHEN_IDLE = 8, 0.5, 1.5, 0.5

# With at most so many workers for each variable, a geometry step leans to the least known
# direction, with this weight over the random one.
WORKERS_PER_VARIABLE, WEAKEST_WEIGHT = 4, 3

# Kinks are looked for after so many simplex gradients, if this share of recent steps were setbacks;
# the rate of that average. The most variables, and the most kinks.
KINKS_AFTER, KINK_SETBACKS, SETBACK_RATE, MOST_KINKED, MOST_KINKS = 4, 0.3, 0.1, 12, 8

# Their fit's points, in simplex gradients and in all; the range of a variable's size, in frames.
KINK_MEMORY, MOST_KINK_POINTS, KINK_SCALES = 14, 110, (2.0, 10.0)

# The fit's score: its rate, its first value, and those below which the fit is used and above which
# it rests, for so many simplex gradients.
SCORE_RATE, FIRST_SCORE, TRUSTED_SCORE, HOPELESS_SCORE, KINK_REST = 0.25, 0.2, -0.05, 0.6, 3

# It also rests after so many simplex gradients without being used. Each rest is so much longer than
# the last, until the kinks are known.
KINK_PATIENCE, KINK_BACKOFF = 6, 2

# A step on kinks makes the region rounder if the score is below this, and its ratio above that.
KNOWN_SCORE, ROUNDING_RATIO = -0.3, 0.5

# Leaps along a valley: the steps after one that failed, and their factor after each; the fewest and
# most centres that the curve goes through, and the fewest for a cubic.
VALLEY_INTERVAL, VALLEY_BACKOFF, VALLEY_TRAIL, CUBIC_TRAIL = 3.0, 1.2, (8, 40), 16

# They begin after so many simplex gradients: until then the models do better on their own.
VALLEY_AFTER = 20

# The least correlation of their places with their gains; a leap's length over the way behind it,
# and its least length; the region's growth after one that succeeded.
STEADY, VALLEY_LEAP, LEAST_VALLEY_LEAP, VALLEY_GROWTH = 0.95, (0.15, 0.5), 1.0, 2.0
