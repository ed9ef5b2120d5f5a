"""The error that this package raises for bad input."""


class MeshError(ValueError):
    """A mesh, or a request made of one, is wrong. The message names the cause and the cure."""


class TooFewDimensions(MeshError):
    """Its cells belong in a model of fewer dimensions."""
