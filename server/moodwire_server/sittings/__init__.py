"""Sittings: a minute of rest and then practice towards an aim, as a stretch of a session."""
