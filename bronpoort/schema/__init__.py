"""GraphQL: the schema that a caller sees, and the selection that a request makes from it."""
