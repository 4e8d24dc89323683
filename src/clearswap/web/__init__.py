"""The web service. `app` puts it together, and `routes` has the API and pages of each feature."""
