"""Each reduction shrinks a trial and lifts its solution back."""
