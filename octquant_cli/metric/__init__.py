"""How good a result looks: its SSIMULACRA2 score, and its worst spot."""
