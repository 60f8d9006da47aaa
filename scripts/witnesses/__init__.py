"""A validator for termination witnesses that runs the task natively. It shares nothing with the prover."""
