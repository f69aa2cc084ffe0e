"""How a TIFF's samples are laid out, and how error messages describe that layout."""

from typing import NamedTuple

from PIL.ExifTags import Base as Tag

from .first_page import Numbers

WHITE_IS_ZERO, GRAY, RGB, PALETTE = range(4)
UNSPECIFIED, PREMULTIPLIED, ALPHA = range(3)  # What an extra sample is.
UNSIGNED, IN_PLANES = 1, 2
_COLORS = {0: "grey", 1: "grey", 2: "RGB", 3: "palette", 5: "CMYK", 6: "YCbCr", 8: "Lab", 9: "Lab"}
_SAMPLE_FORMATS = {UNSIGNED: "", 2: "signed ", 3: "floating-point "}


class Layout(NamedTuple):
    color: int
    bits: int
    samples: int
    extra: int | None
    sample_format: int
    in_planes: bool

    @classmethod
    def of(cls, tags: Numbers) -> "Layout":
        return cls(
            color=tags.get(Tag.PhotometricInterpretation, [WHITE_IS_ZERO])[0],
            bits=tags.get(Tag.BitsPerSample, [1])[0],
            samples=tags.get(Tag.SamplesPerPixel, [1])[0],
            extra=tags[Tag.ExtraSamples][0] if Tag.ExtraSamples in tags else None,
            sample_format=tags.get(Tag.SampleFormat, [UNSIGNED])[0],
            in_planes=tags.get(Tag.PlanarConfiguration, [1])[0] == IN_PLANES,
        )

    def __str__(self) -> str:
        kind = _SAMPLE_FORMATS.get(self.sample_format, "complex ")
        color = _COLORS.get(self.color, f"colour model {self.color}")
        is_usual = self.extra is None and self.samples in (1, 3, 4)
        extra = "" if is_usual else " with alpha" if self.extra else f" in {self.samples} channels"
        return f"{self.bits}-bit {kind}{color}{extra}{' in separate planes' * self.in_planes}"
