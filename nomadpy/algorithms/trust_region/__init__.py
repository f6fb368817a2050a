"""The parts of a derivative-free trust-region method."""
