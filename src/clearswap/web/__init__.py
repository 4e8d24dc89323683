"""The web service. Each stage has an API and pages for each role, and the pages call the API."""
