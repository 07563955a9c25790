"""XML for every edge: reading it safely, writing it, and signing it."""
