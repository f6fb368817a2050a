# A Python function, with the keywords written as YAML. Plates come in sixteenths of an inch.
# The best design costs 6059.7; a neighbouring pair of plate thicknesses gives 6090.5.

VARIABLE:
  - shell  FROM 0.0625 TO 2 STEP 0.0625 START 1.25
  - head   FROM 0.0625 TO 2 STEP 0.0625 START 0.625
  - radius FROM 10 TO 100 START 50
  - length FROM 10 TO 200 START 120

BB_FUNCTION: ../blackboxes/pressure_vessel.py:vessel

MINIMIZE: cost
CONSTRAINT:
  - volume >= 1296000
  - shell >= 0.0193 * radius
  - head >= 0.00954 * radius

MAX_BB_EVAL: 250
