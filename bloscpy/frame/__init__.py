"""Frames: sequences of chunks with an index and metadata, in a file, a directory or memory."""
