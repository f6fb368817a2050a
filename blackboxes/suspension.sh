#!/bin/sh
# Runs suspension.m on the point in the file "$1". Names travel in the environment, not in the code.
MODEL_DIR=$(dirname "$0") POINT_FILE=$1
export MODEL_DIR POINT_FILE
code="addpath(getenv('MODEL_DIR')); fprintf('%.17g ', suspension(load(getenv('POINT_FILE'))));"

# With Matlab:  exec matlab -batch "$code"
exec octave-cli --norc --no-history --quiet --eval "$code"
