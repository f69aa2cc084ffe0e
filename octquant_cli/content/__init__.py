"""What a picture shows: how busy each place is, and which colours fill flat areas."""
