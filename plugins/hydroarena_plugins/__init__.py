"""The built-in methods. They register and import exactly as a third party's would."""
