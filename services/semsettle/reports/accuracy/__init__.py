"""Our figures, worked out without sight of the operator's, against those that it published."""
