"""Why a file is left alone. The manual lists these reasons, and a test compares the two."""

from enum import StrEnum


class Reason(StrEnum):
    # The picture is someone else's, or a program reads it. `include` lifts these.
    DEPENDENCY = "a dependency"
    PINNED = "pinned by its hash"
    READ = "read by a program"
    TEST = "a test's reference or fixture"
    DATA_FOLDER = "in a folder of data"
    STORE_ICON = "an icon that a store or a build needs as it is"
    CARTRIDGE = "a game cartridge"
    SHADER_NAME = "named as data for a shader"
    NORMAL_MAP = "a normal map"
    DISCRETE = "discrete values that a program may read"
    DEEP_GRAY = "grey that uses 16 bits"
    HIDDEN_COLORS = "varied colours under transparent pixels"

    # Something would be lost. `include` lifts these too, and there is then a warning.
    APPENDED = "data after the end of the picture"
    SIGNED = "signed"
    DEFAULT_IMAGE = "a default image that would be lost"
    CHUNKS = "chunks that would be lost"
    HDR = "high dynamic range"

    # It is not a file that may be changed.
    EXCLUDED = "excluded"
    LINK = "a symbolic link"
    LFS_POINTER = "a Git LFS pointer"
    ANNEX_POINTER = "a git-annex pointer"
    OTHER_REPOSITORY = "a submodule or another repository"
    CONFLICT = "in a merge conflict"
    UNWATCHED = "marked skip-worktree or assume-unchanged"
    OTHER_FORMAT = "not a standard PNG or GIF"
    CHANGED = "changed by something else during the run"

    # There is no better file to put in its place.
    FINISHED = "finished already"
    PALETTED = "paletted already"
    NO_GAIN = "too little to gain"
    TOO_POOR = "too many colours to reach the look"
    NOT_EXACT = "too many colours to stay exact"
    NO_ORIGINAL = "no original is kept for what it holds now"

    @property
    def is_lifted_by_include(self) -> bool:
        return _ORDER.index(self) < _ORDER.index(Reason.EXCLUDED)

    @property
    def status(self) -> str:
        """The status in the JSON of a file that is left alone for this reason."""
        is_kept = _ORDER.index(Reason.FINISHED) <= _ORDER.index(self) < len(_ORDER) - 1
        return "kept" if is_kept else "skipped"


_ORDER = list(Reason)
