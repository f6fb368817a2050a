# A Python blackbox with granular variables, and the keywords written as YAML.
# The best design costs 6059.7; a neighbouring pair of plate thicknesses gives 6090.5.

DIMENSION: 4
X0: [1.25, 0.625, 50, 120]
LOWER_BOUND: [0.0625, 0.0625, 10, 10]
UPPER_BOUND: [2, 2, 100, 200]
GRANULARITY: [0.0625, 0.0625, 0, 0]

BB_EXE: $python3 ../blackboxes/pressure_vessel.py
BB_OUTPUT_TYPE: [OBJ, PB, PB, PB]

MAX_BB_EVAL: 250
DISPLAY_STATS: BBE ( SOL ) OBJ
SOLUTION_FILE: results/python-solution.txt
