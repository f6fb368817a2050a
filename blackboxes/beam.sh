#!/bin/sh
# A cantilever tube, 1 m long, with 1 kN at its tip. Input: material, radius and wall in mm.
# Output: mass in kg, deflection in mm, then the stress constraint.
awk '
  $1 == "steel"     { density = 7850; modulus = 210000; strength = 250 }
  $1 == "aluminium" { density = 2700; modulus = 70000;  strength = 200 }
  $1 == "titanium"  { density = 4430; modulus = 114000; strength = 700 }
  {
    pi = 3.141592653589793
    inertia = pi * $2^3 * $3
    printf "%.15g %.15g %.15g\n", density * 2e-6 * pi * $2 * $3,
      1e12 / (3 * modulus * inertia), 1e6 * $2 / inertia / strength - 1
  }' "$1"
