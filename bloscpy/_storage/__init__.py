"""Frames in files, directories, buffers and URLs.

Each package here uses only those before it: `format`, `io`, `read`, `write`.
"""
