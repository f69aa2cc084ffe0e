"""The command: options, planning, running many files, and reporting. No image logic."""
