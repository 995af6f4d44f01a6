"""The buyer's pages. They are rendered on the server, and call the API's own route functions."""
