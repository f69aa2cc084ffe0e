"""Run the tasks, in one process or several, and save and report their results."""
