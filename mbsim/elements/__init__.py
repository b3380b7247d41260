"""One module for each force, constraint and actuator. contract.py says what one holds, and registry.py lists them."""
