"""Tabs and headless hosts: calling them, and what they may call."""
