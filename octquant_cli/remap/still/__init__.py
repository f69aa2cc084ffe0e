"""The parts of the rate-distortion remapper for stills."""
