"""The toestemmingsportaal and Mijn toestemmingen."""
