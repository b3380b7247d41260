"""A consistent start, and the count of a mechanism's freedoms."""
