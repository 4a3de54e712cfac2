"""The keys that would read a file that no config describes yet."""
