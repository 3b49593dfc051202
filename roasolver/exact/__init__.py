"""Optimal auctions in rational numbers, with proofs that a stand-alone checker verifies."""
