"""Running any model on any task: the contract, the compiled loop and the runner."""
