"""The HTTP routes and the hosts' WebSocket."""
