"""Bring any of Pillow's modes to eight-bit RGB or RGBA."""

from PIL import Image

GRAY_MODES = ("1", "L", "LA", "La", "I", "F", "I;16", "I;16L", "I;16B", "I;16N")


def as_rgb(image: Image.Image, white: int = 65535) -> Image.Image:
    """`white` is the value of white in a grey image of more than eight bits."""
    if image.mode == "F":
        image = scaled(image, 1)
    elif image.mode.startswith("I"):
        image = _deep_gray(image, white)
    elif image.mode == "La":
        image = image.convert("LA")
    elif image.mode == "HSV":
        image = image.convert("RGB")
    mode = "RGBA" if image.has_transparency_data else "RGB"
    return image if image.mode == mode else image.convert(mode)


def scaled(image: Image.Image, white: float) -> Image.Image:
    """Mode L from mode I or F. Pillow's own conversion would clip and not scale."""
    return image.convert("F").point(lambda value: value * (255 / white) + 0.5).convert("L")


def _deep_gray(image: Image.Image, white: int) -> Image.Image:
    key = image.info.get("transparency")
    if image.mode != "I":
        layout = "I;16" if image.mode == "I;16L" else image.mode
        image = Image.frombytes("I", image.size, image.tobytes(), "raw", layout)
    gray = scaled(image, white)
    gray.info.pop("transparency", None)
    if isinstance(key, int):
        gray.putalpha(image.point([255 * (value != key) for value in range(65536)], "L"))
    return gray
