"""The web service. Pages call the functions of the JSON API, so neither can do more."""
