"""What one would run in place of Bronpoort."""
