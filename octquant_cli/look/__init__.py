"""Measure how a result looks beside its original."""
