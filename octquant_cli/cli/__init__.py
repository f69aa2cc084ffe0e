"""The command line: it parses arguments, calls the pipeline, writes files and reports."""
