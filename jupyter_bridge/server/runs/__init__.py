"""Recording runs, and giving their events to readers."""
