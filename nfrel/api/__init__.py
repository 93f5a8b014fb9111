"""The entry points that join the layers: compare, compare_many, assess, save and load."""
