"""The default method for many variables: steps on slopes, with curvature as it is earned."""
