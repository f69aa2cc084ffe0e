"""The parts that every dither shares."""
