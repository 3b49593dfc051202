"""The optimal revenue of a continuous setting, as a certified bracket where one is known, and otherwise estimated."""
