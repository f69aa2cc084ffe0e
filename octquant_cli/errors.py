"""The one exception that a user is meant to see."""


class OctquantError(ValueError):
    """A picture, a palette or an option cannot be used. The message gives the cause."""
