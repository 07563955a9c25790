"""Federated Service Connectivity: who calls, under which grant, and with which token."""
