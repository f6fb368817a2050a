#!/bin/sh
# The cost of a panel, from its skin's thickness and its ribs' height. One that is too weak buckles,
# and the cost jumps by that of a reinforcement.
LC_ALL=C awk '{ printf "%.17g\n", ($1 - 1)^2 + ($2 - 1)^2 + 10 * (3 * $1 + 4 * $2 < 12) }' "$1"
