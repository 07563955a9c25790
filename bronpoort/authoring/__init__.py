"""What a policy author works with: a new folder, scenarios, and comparisons."""
