"""Rewrite the command lines of ImageMagick, gifsicle, gifski and pngquant into our own options.

`translation` is the step itself. Each tool has a module with a table of its options, in the form
that `rules` describes, and a function for the conventions that span several of them.
"""
