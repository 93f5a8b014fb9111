"""ANFIS and the Mamdani system. Only these modules import torch and scikit-fuzzy."""
