"""Someone from another member state logs in at a Dutch service: use cases IIA and IIB."""
