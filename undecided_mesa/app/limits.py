"""What one visitor may ask of the server. docs/app.md states these."""

MAX_AGENTS = 10_000
MAX_TIES = 100_000
MAX_STEPS = 100_000
MAX_UPLOAD_BYTES = 5_000_000
MAX_DRAWN_TIES = 20_000
