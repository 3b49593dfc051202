"""The search for flows and menus. A mistake here can widen a bracket, but cannot make a bound false."""
