"""The web service. `app` builds it, and `routes` has the API and the pages of each feature."""
