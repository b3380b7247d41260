"""What a user can state about a mechanism. These definitions check Python calls and files, and give the JSON Schema."""
