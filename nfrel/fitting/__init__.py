"""Finding a formula's best parameters, and how sure they are."""
