"""From the words on the command line to a plan, or to a usage error."""
