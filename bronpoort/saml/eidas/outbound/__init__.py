"""Someone from the Netherlands logs in at a service abroad: use cases IIIA and IIIB."""
