"""The bodies of the API's requests and responses, and the states that they name."""
