"""The sheet that --compare draws."""
