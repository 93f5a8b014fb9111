"""The contract that every model keeps, and the models that need no plugin of their own."""
