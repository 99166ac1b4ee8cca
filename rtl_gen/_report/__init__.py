"""What people and scripts read about a design."""
