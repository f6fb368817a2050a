"""DiscoMADS's constants, all by judgement. Lengths are in exclusion radii."""

PRECISION = 0.004  # to which a cliff is located
COARSEST = 0.1  # the least precision that will do, where a grid allows no better
SPACING = 0.3  # between the lines that give its normal
BRACKETS = (0.06, 0.3, 1.5)  # the half-widths that are tried around where a cliff is expected
NEARBY = 0.2  # what was checked at one point holds for others this near
CONFIRMED = 0.008  # a crossing this near to a wall confirms it
TILT = 0.02  # in radians: a normal that is measured again and turns less than this is kept
STILL = 0.05  # a descent that moves less than this...
PATIENCE = 3  # ...in so many simplex gradients has its point checked
PERSISTENCE = 0.7  # a halved segment keeps this share of a jump, but only half of a smooth change
STRETCHES = 3  # into which a line is first cut, to tell a jump from the trend
MOST_COMPARED = 50  # neighbours of the best point, in search of a steep change
MOST_IDLE_RESTARTS = 5  # descents in a row without a call
