"""Parameters, seeding, compilation, results and errors. Imports no other layer."""
