"""Reading a lab's own trial tables."""
