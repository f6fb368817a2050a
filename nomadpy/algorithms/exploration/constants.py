"""The global search's tuning constants. A group is n + 1 calls; lengths are in widths of the box.

No value is a paper's. They were set by judgement, and on BBOB instances other than those that
`nomadpy bench` scores.
"""

# Without a pair of bounds within so many first steps, the box reaches so many from the best point.
WIDEST_BOX, REACH = 1e3, 4.0
# The sample of the box: the least root-mean-square distance of its points, and their number.
SPACING, MOST_SAMPLED = 0.02, 600
# The most points in a model, which costs their cube, and the most minima remembered.
MOST_MODELLED, MOST_MINIMA = 150, 200

# Shares of the calls for polishing, lines, the trend, new ground, jumps and grid neighbours: on
# smooth ground in a box or without one, on rugged ground, and with no way to a feasible point.
SHARES = {
    "smooth": (1.0, 0.4, 0.25, 1.0, 0.2, 3.0),
    "open": (1.0, 0.03, 0.1, 0.1, 0.6, 3.0),
    "rugged": (0.2, 0.05, 1.0, 0.05, 0.1, 0.2),
    "blind": (0.01, 0.1, 0.01, 1.0, 0.05, 0.01),
}
# The lines' share if f is separable, and their least one on a grid.
SEPARABLE_SHARE, GRID_LINE_SHARE = 20.0, 0.5
# A share's factor after a move that gained, and one that did not; the limits of all such factors.
RAISE, LOWER, MOST_LUCK, LEAST_LUCK = 2.0, 0.8, 4.0, 0.25
# Groups that a move is taken to have had at first; groups, and moves, between two polls.
FIRST_WAIT, TURN, MOST_MOVES = 3, 25, 10

# On a small grid the points run out: after so many moves without a new one, a turn is one move.
MOST_IDLE_MOVES = 6

# Polishing waits when its recent gain is under this share of the stakes, which go this share of the
# way to each move's gain; or when a descent of so many groups has stopped gaining.
POLISH, FADING, PATIENCE = 0.03, 0.3, 25
# The groups that polishing has when its turn comes, before it may wait again.
LEAST_POLISH = 4
# It also waits once the minimum is located: to this size in first steps, or a smaller one if f has
# shown no hump, with less than this share of the run's gain recent.
LOCATED, LOCATED_IF_CONVEX, LOCATED_GAIN = 1e-2, 1e-5, 1e-5
# Without bounds, polishing waits when it gains under this share of the run's scale in so many
# groups; and another descent is given up when it promises under this share.
CREEP, CREEP_GROUPS, LEAST_PROMISE = 1e-4, 4.0, 3e-3
# The groups that a descent has before it is judged, and over which its gain counts as recent.
GRACE, RECENT = 3.0, 1.5
# A descent is given up after so many groups; when it is behind by so many times its recent gain, or
# this share of its typical change if that is more; or within this share of its way to a minimum.
LONGEST_DESCENT, HOPELESS, CHANGE_WEIGHT, RETURN_DISTANCE = 40, 6.0, 0.3, 0.2
# It is on a plateau when so many points in a row, so many first frames apart, are alike.
PLATEAU_POINTS, PLATEAU_SIZE = 3, 1e-3
# A descent narrower than this stands for a minimum.
NARROW = 0.1

# The groups of the first descent before a probe on a hint, and before any other, for which it must
# also have shrunk by this factor.
EARLY_PROBE, LATE_PROBE, SHRUNK = 1.5, 3.5, 0.2
# A probe's half length, its points after each stage, and the trials for each.
PROBE_REACH, PROBE_COUNTS, PROBE_TRIALS = 0.16, (5, 7, 10), 8
# A bulge over the rise around it: the least that counts, and one that is a hint by itself.
LEAST_BULGE, TELLING_BULGE = 0.02, 0.1
# An interaction under this share of the effects counts as none.
MOST_INTERACTION = 0.03

# Groups in a turn of the lines, if f is separable and if not.
LINE_TURN, TANGLED_LINE_TURN = 10, 4
# On each line: the places tried; the values before there is a model, whose gaps are at least this
# share of the widest; the most values; the least gain worth a call, over the usual rise.
LINE_PLACES, FIRST_ON_LINE, UNEVEN, MOST_ON_LINE, LEAST_LINE_GAIN = 200, 5, 0.7, 60, 1e-8

# A trend's first size over the box, the range of its log10 around the best point, and its least.
TREND_SIZE, NEAR_TREND, SMALLEST_TREND = 0.28, (-1.5, -0.8), 1e-6
# Groups in its first sample, a generation and a turn, and before its fit is judged.
TREND_SAMPLE, GENERATION, TREND_TURN, TELLING_GROUPS = 1.6, 0.34, 12, 6
# Groups of points in its model, within so many root-mean-square steps.
MODEL_GROUPS, MODEL_RANGE = 15, 2.0
# Trials on the model for each variable, and at most; the share that moves the mean; trials a call.
TRIALS, MOST_TRIALS, PARENTS, TRIALS_PER_CALL = 30, 300, 0.2, 4
# Rates for a group: of the mean and the shape; the trust in a model that fits nothing; the most
# that an axis' logarithm changes at once.
MEAN_RATE, SHAPE_RATE, LEAST_TRUST, MOST_RESHAPING = 2.8, 0.45, 0.3, 0.5
# Rates of shrinking for a group: at a pace of one, with a perfect fit, and with one below NO_FIT.
SHRINK_RATE, FIT_SHRINK_RATE, NO_FIT_RATE, NO_FIT = 0.08, 0.06, 0.3, 0.1
# While the mean travels, the size grows: the rate at which its path is averaged; the path's length
# at rest; the rate for a group and a unit of length beyond that.
PATH_RATE, AT_REST, TRAVEL_RATE = 0.6, 0.4, 0.6
# The pace of the first trend, which must pay soon, and of the later ones.
FIRST_PACE, LATER_PACE = 2.0, 0.6
# Every so many generations the model's minimum is tried: it is sought at these sizes, each with so
# many times fewer trials.
MINIMUM_EVERY, MINIMUM_SIZES, FEWER_FOR_MINIMUM = 3, (0.5, 0.25, 0.12), 5
# A granular variable's least spread, in gaps; the generations without a new point that end a trend.
LEAST_GRANULES, MOST_IDLE_GENERATIONS = 0.3, 5
# It also ends with so good a fit, or when it is behind by so many times the spread of its values.
SMOOTH_FIT, HOPELESS_TREND = 0.98, 2.0
# A descent from it starts at this share of its size; a later trend has this power of its shape,
# whose shortest axis counts as at least this share of the longest.
TREND_DESCENT, SHAPE_KEPT, NARROWEST_SHAPE = 0.4, 0.7, 0.007

# New ground: groups sampled for each start; the quantile of the gaps that is far enough; the most
# weight of the model beside that.
START_SAMPLE, GAP_QUANTILE, MODEL_WEIGHT = 0.7, 0.6, 0.2
# A start's least distance from a better minimum; where between them a hill is looked for; the most
# starts tested in a turn; the first size of the descent.
NEW_START, HILL_PLACE, MOST_HILL_TESTS, START_SIZE = 0.12, 0.4, 3, 0.1
# A jump: the range of log10 of its size in first steps, on smooth and on rugged ground; the most
# height over the run's own; its halvings.
JUMP, RUGGED_JUMP, HIGHEST_JUMP, MOST_HALVINGS = (-0.3, 0.9), (-1.2, -0.3), 10.0, 5

# Idle variables: the least distance from the start, in first steps; the share of the way back that
# tests one; the most calls on each; the first size of the descent, in first steps.
IDLE_DISTANCE, IDLE_TEST, IDLE_CALLS, IDLE_DESCENT = 0.5, 0.002, 10, 0.1

# Grid neighbours: groups in a turn; points looked at, and kept of each cell; the model's unit.
NEIGHBOUR_TURN, MOST_NEIGHBOURS, PER_CELL, NEIGHBOUR_UNIT = 5, 450, 6, 0.25
# The beam's width, rounds and trials; the chances of a first, second and third variable's move.
BEAM, BEAM_ROUNDS, BEAM_TRIALS, MOVE_CHANCES = 8, 4, 150, (1.0, 0.8, 0.4)
# The calls in a cell for which the model promises a gain.
MOST_VISITS = 3
