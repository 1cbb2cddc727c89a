"""The models. Each turns a scenario into events, and knows no format."""
