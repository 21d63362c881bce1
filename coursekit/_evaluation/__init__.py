"""What refits a method many times."""
