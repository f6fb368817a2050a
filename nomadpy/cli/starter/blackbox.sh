#!/bin/sh
# Replace this with your simulator. "$1" names a file with one point; print the outputs in
# BB_OUTPUT_TYPE order. Exit with a non-zero status if the point cannot be simulated.
#
# This one finds the point of the unit disc nearest to (3, 4): (0.6, 0.8), with f = 16.
LC_ALL=C awk '{
    x = $1; y = $2
    printf "%.17g %.17g\n", (x - 3)^2 + (y - 4)^2, x^2 + y^2 - 1
}' "$1"
