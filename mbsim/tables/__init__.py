"""The constant tables into which a description is translated."""
