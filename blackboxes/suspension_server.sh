#!/bin/sh
# For BB_PERSISTENT: starts Octave once, then answers each line of stdin with a line of outputs.
MODEL_DIR=$(dirname "$0")
export MODEL_DIR
code="addpath(getenv('MODEL_DIR'));
while true
  try, line = input('', 's'); catch, break; end
  fprintf('%.17g %.17g\n', suspension(sscanf(line, '%f')));
  if exist('OCTAVE_VERSION', 'builtin'), fflush(stdout); end
end"

exec octave-cli --norc --no-history --quiet --eval "$code"
