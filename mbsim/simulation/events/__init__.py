"""Finding the moments of events, and acting on them."""
