"""One picture, from its bytes to the result's. The command and the API both call this."""
