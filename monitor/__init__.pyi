from monitor.notebook import Analysis, analyse

__all__ = ["Analysis", "analyse"]
__version__: str
