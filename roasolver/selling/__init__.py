"""Running an auction on bids."""
