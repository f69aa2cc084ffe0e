"""The exceptions whose messages are meant for the user."""


class OctquantError(ValueError):
    """A picture, a palette or an option cannot be used. The message gives the cause."""


class UndecodableError(OctquantError, OSError):
    """A damaged picture. It is an OSError like Pillow's, which callers of `quantize` may catch."""


class LfsPointerError(OctquantError):
    """A file is the text that stands in for it in a clone made without Git LFS."""


class StillError(OctquantError):
    """One of the stills that are being joined cannot be used."""

    def __init__(self, name: str, problem: Exception) -> None:
        super().__init__(name, problem)
        self.name, self.problem = name, problem
