"""A wallbox that speaks OCPP 1.6J over a real socket."""
