"""Replaying, fitting, comparing and recovering models on a lab's own trials."""
