#!/bin/sh
# A bowl covered in bumps. The lowest of its many minima is 0, at the origin.
LC_ALL=C awk '{
    for (i = 1; i <= NF; i++) f += $i^2 + 3 * (1 - cos(6 * $i))
    printf "%.17g\n", f
}' "$1"
