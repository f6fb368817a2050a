#!/bin/sh
# Replace this with your simulator. "$1" names a file with the variables on one line, in their
# order. Exit with a non-zero status if the point cannot be simulated.
LC_ALL=C awk '{
    radius = $1; wall = $2; pi = atan2(0, -1)
    inertia = pi * radius^3 * wall
    printf "mass (kg)    = %.15g\n", 2700e-6 * 2 * pi * radius * wall
    printf "stress (MPa) = %.15g\n", 1e6 * radius / inertia
    printf "sag (mm)     = %.15g\n", 1e12 / (3 * 70e3 * inertia)
}' "$1"
