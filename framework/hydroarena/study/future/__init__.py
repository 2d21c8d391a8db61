"""The real future: a finished study's model, fitted anew on the whole record, without tuning."""
