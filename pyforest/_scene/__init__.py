"""`Scene`, and the results that users hold."""
