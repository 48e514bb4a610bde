"""The blocks of scenario keys that belong to one subject each."""
