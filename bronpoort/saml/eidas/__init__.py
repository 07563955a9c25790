"""The eIDAS edge: the wire between nodes, and the berichtenservice that joins it to eTD."""
