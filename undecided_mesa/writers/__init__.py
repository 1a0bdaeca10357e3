"""Files out: written whole or not at all, and with users' text kept as text."""
