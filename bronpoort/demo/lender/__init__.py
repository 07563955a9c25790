"""A fictitious lender's site. It knows of Bronpoort only what `bronpoort.client` offers."""
