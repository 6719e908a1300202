"""The kinds of warning."""


class BilapWarning(UserWarning):
    """A doubt about a mesh, a load or a matrix."""


class ConvergenceWarning(BilapWarning):
    """A solve has not converged, or rounding has spoilt it. Its solution is not to be trusted."""
