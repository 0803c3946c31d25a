"""Bytes as text."""

from json import detect_encoding

from bs4 import UnicodeDammit


def decode(data: bytes) -> str:
    """As editors and spreadsheets save it: UTF-8, UTF-16 or Windows-1252."""
    return UnicodeDammit(data, user_encodings=[detect_encoding(data), "cp1252"]).unicode_markup or ""
