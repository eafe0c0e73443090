"""Bytes on disk: decoding within the limits, strict JSON, and writes that are whole or absent."""
