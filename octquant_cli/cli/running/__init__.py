"""Carry out a plan: run each input's job, write what it made, and report."""
