"""Reading and checking scenario and study files."""
