"""Auctions stated over whole profiles of types, as in section 2.3.5 of the thesis.

Border's theorem removes the profiles from the thesis's problem. It does not cover dominant strategies, nor several
unit-demand bidders, so those are solved here. docs/dsic.md states the program.
"""
