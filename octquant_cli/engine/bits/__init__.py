"""Palettes for hardware with fewer than eight bits a channel (--bits)."""
