"""Guests: other programs that draw or feed power at a bus. Each has a display and a meter of ours."""
