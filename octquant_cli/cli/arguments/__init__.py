"""Turn the command line into a plan and a list of tasks, or into a usage error."""
