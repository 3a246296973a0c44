"""The sections of tools/validate.py."""
