"""The tuning constants for a composite objective. Lengths are in trust radii.

They were set on the Moré-Wild fits, from their own starts and from perturbed ones.
"""

# The first differences, and the first radius, in first steps.
FIRST_DIFFERENCE, FIRST_RADIUS = 0.3, 6.5

# Eq. 16: the distance that is one unit of the prior; a slope, over the usual, that is compressed.
SMOOTH_RANGE, OUTLYING = 3.0, 30.0

# Eq. 18: a good ratio, and an exact one's distance from 1; the radius factors.
GOOD, EXACT = 0.5, 0.05
SHRINK, GROW, GROW_IF_EXACT, LEAST_FACTOR = 0.56, 2.5, 5.5, 0.4

# The variance (eq. 7) that calls for a geometry step, and that step's length.
MOST_SLOPE_VARIANCE, GEOMETRY_LENGTH = 6.0, 0.6

# Eq. 15: the factors on its rate and on its slope.
RESHAPING, SLOPE = 0.7, 3.0

# The gain, over f, that makes even a short step worth a call.
WORTHWHILE = 0.01

# By judgement. A fit has converged once the gain left is this share of f, or of the first f;
# it has stalled if a turn gains less than the last share.
CONVERGED_GAIN, CONVERGED_ZERO, STALLED = 1e-9, 1e-20, 1e-4

# By judgement. A first step of so many times the start is cut to the start's size. A variable is
# lost if it must move by so many times its size to double the objective.
DWARFING, LOST_REACH = 10, 100

# By judgement. With a lost variable, a descent is given up once the gain left is this share of f.
CREEPING = 1e-4
