"""What a mean over all pixels hides: the error of what is in the picture, and its blemishes."""
