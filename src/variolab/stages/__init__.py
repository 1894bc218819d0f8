"""The steps of a simulation study, from fields to summaries."""
