"""An OCPP 1.6J central system. Only `link` imports the library, and only when it is needed."""
