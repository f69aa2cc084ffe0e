"""What a file says besides its pixels: PNG chunks, colour profiles, what is carried over."""
