"""Tables, figures, the scorecard and the HTML report."""
