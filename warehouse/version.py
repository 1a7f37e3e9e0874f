"""The release number. It lives here because every stored result records it."""

VERSION = "0.5.0"
