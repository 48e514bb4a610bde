"""The roles of a federation and the runtime that steps them. Internal: no name here is promised."""
