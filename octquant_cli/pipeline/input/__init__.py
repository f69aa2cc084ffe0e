"""Open an input, join stills into an animation, and give an animation another timing."""
