"""The daemon: everything that has an effect. Its public interface is the command line, not this package."""

__version__ = "0.3.0"
