"""`octquant shrink`: shrink a repository's pictures in place, as a formatter treats its code."""
