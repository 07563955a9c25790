"""What a running installation tells its operator: metrics, traces and logs, none about a person."""
