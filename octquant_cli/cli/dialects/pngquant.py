"""pngquant's options, as octquant takes them under its own name."""

from .rules import Refusal, Tool

TOOL = Tool(
    "pngquant",
    table={
        "--map FILE": Refusal("use --palette"),
        "-fs -floyd": Refusal("use --dither floyd-steinberg"),
        "--ordered": Refusal("use --nofs, which it stands for, or --dither ordered for a pattern"),
        "--no-force -noforce": Refusal("use --no-clobber"),
        "--iebug -iebug --transbug -transbug": Refusal(),
    },
)
