"""The work on a whole repository, which `octquant shrink` and `octquant_cli.shrink` share."""
