#!/bin/sh
# The bowl of bumps.sh without its bumps, and a little off centre: a cheap, rough stand-in.
LC_ALL=C awk '{ for (i = 1; i <= NF; i++) f += ($i - 0.05)^2; printf "%.17g\n", f }' "$1"
