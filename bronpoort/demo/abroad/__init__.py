"""A marked test member state: a node with a login, and a service that Dutch people log in at."""
