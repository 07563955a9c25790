"""The Authentic Source Interface of ETSI TS 119 478, in its HTTP and OAuth form."""
