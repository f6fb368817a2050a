#!/bin/sh
# The tin can with the least metal that holds 330 ml. Variables: radius and height in cm.
# Outputs: surface in cm^2, then the missing volume. The optimum is r = 3.745, h = 7.490.
LC_ALL=C awk '{
    pi = atan2(0, -1); r = $1; h = $2
    printf "%.17g %.17g\n", 2 * pi * r * (r + h), 330 - pi * r * r * h
}' "$1"
