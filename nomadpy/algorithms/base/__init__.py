"""What every method is built from: the start, the evaluation of points, and stopping."""
