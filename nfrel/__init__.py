"""Software reliability estimates from NHPP growth models and ANFIS, ranked side by side."""

from nfrel.data.history import FailureHistory
from nfrel.errors import FitError, InputError, NfrelError

__all__ = ["FailureHistory", "FitError", "InputError", "NfrelError"]
