"""The published methods that can be chosen by ALGORITHM, other than MADS and PSD-MADS."""
