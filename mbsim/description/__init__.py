"""What a user can state about a mechanism. The specs check Python calls and files, and give the JSON Schema."""
