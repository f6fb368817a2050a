#!/bin/sh
# The variance of a portfolio of four independent assets.
LC_ALL=C awk '{ printf "%.17g\n", $1^2 + 2 * $2^2 + 4 * $3^2 + 8 * $4^2 }' "$1"
