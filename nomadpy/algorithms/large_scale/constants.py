"""The tuning constants for many variables. Lengths are in first steps; a group is n + 1 calls.

No value is a paper's. They were set by judgement, and on sim-large and the large designs.
"""

# Beyond so many variables a descent works on blocks. Constraints tie the blocks together, so that
# they take several times the calls: with any, the limit is the second.
MOST_AT_ONCE, MOST_IF_CONSTRAINED = 500, 1000
# A block's most variables, and its iterations; the variables beyond which PSD-MADS takes over.
BLOCK, BLOCK_ITERATIONS, MOST_VARIABLES = 400, 3, 2000
# Quadratic models cost little enough up to so many variables, and so many numbers in all Hessians.
MOST_QUADRATIC, MOST_CURVATURES = 120, 1.5e5

# Differences: the first length; later ones over the last step; their limits.
FIRST_DIFFERENCE, DIFFERENCE_SHARE, LEAST_DIFFERENCE, MOST_DIFFERENCE = 1e-3, 1e-3, 1e-8, 0.3
# Noise: the calls on a line that show it; a slope's norm over its error; the most lines, and the
# factor on a length at which f did not change.
NOISE_CALLS, SIGNAL_TO_NOISE, NOISE_LINES, FLAT_FACTOR = 4, 30.0, 3, 30.0
# An output is local if it depends on at most this share of the variables, and refreshing all such
# takes at most this share of a group.
LOCAL_SHARE, COLOUR_SHARE = 0.1, 0.2
# Steps on refreshed local slopes: the most in an iteration, their trials, and the least gain over
# the iteration's for another.
CHEAP_STEPS, CHEAP_TRIALS, CHEAP_GAIN = 4, 2, 0.1
# Steps on this share of the variables, if they made this share of a step's square: the most in an
# iteration, their trials, and their least gain for a call, over the iteration's.
FEW, CONCENTRATED, FEW_STEPS, FEW_TRIALS, FEW_GAIN = 0.2, 0.8, 30, 3, 0.2

# The subproblem's penalty, over its largest slope; the merit's, over the multipliers.
PENALTY, MERIT = 1e4, 1.5
# That slope counts as at least this share of the largest curvature.
LEAST_SLOPE = 0.1
# Corrections: the most; those that may fail to reduce the violation to this share; their room, over
# the step's.
MOST_CORRECTIONS, FIRST_CORRECTIONS, PROGRESS, ROOM = 10, 3, 0.8, 1.3
# A correction's margin over the violation, from the second on, and until a point is feasible; any
# step's, against rounding.
MARGIN, RESTORING_MARGIN, LEAST_MARGIN = 0.3, 1.0, 1e-9

# The line search: its most trials; the lengths that workers try at once; the range of factors back
# from a rise, and the factor from a failure; the most onward, and that with constraints.
MOST_TRIALS, LENGTHS = 6, (1.0, 0.4, 2.0, 0.15, 0.7, 4.0, 0.05, 1.4)
BACK, BACK_FROM_FAILURE, MOST_ONWARD, ONWARD = (0.1, 0.5), 0.4, 6.0, 2.0
# The least further gain, over the gain so far, that is worth a trial; and with constraints. Without
# them a rough search suits BFGS, as it seldom ends on a kink.
LEAST_PROMISE, LEAST_CONSTRAINED_PROMISE = 0.1, 0.03
# A kink: the best length is under the first, and the merit rises from there with a power under the
# second. A step past it may give back this share of the gain of so many iterations.
KINK_LENGTH, STRAIGHT, UPHILL, UPHILL_ITERATIONS = 0.03, 1.4, 0.5, 3

# Pairs kept for the Hessian, and the most numbers in them.
MOST_PAIRS, MOST_STORED = 200, 2e7
# The first curvature, over that of 1/x; its floor, over the mean; the least length of a size.
FIRST_CURVATURE, FLOOR, LEAST_SIZE = 2.0, 0.03, 0.05
# Move limits: a size's most, over its value; the factors after a long move, and after a turn.
TO_ZERO, WIDEN, NARROW = 0.5, 1.5, 0.6

# After an iteration in vain: the factor on the limits, and how many such end the descent.
SHRINK, MOST_SETBACKS = 0.1, 3
# It also ends when so many iterations gain less than this share of its whole gain, or of |f|; or
# after so many in a row in which calls failed, if quadratic models can take over.
RECENT, NEGLIGIBLE, ROUNDING, MOST_FAILING = 4, 1e-9, 1e-12, 4
# Restarts: the range of log10 of their differences; of a jump's length, and of the share of the
# variables that it moves.
COARSE, JUMP, JUMPING = (-2.5, -0.5), (-0.7, 0.3), (-1.5, 0.0)
