"""Results for people: wording, charts and the HTML report."""
