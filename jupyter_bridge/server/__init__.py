"""The server extension: it relays commands to hosts, watches files and records kernel output.

`src/protocol` specifies both of its faces: the HTTP API and the calls to and from hosts.
"""
