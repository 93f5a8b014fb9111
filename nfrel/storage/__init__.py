"""Results as JSON values and back. Nothing in a saved file is ever run or imported."""
