"""The methods, one to a file, and the referee that judges them."""
