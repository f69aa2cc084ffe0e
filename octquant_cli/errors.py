"""The one exception that a user is meant to see."""


class OctquantError(ValueError):
    """A picture, a palette or an option cannot be used. The message gives the cause."""


class UndecodableError(OctquantError, OSError):
    """A damaged picture. Pillow says so with OSError, which callers of `quantize` may catch."""
