"""`run_parties`: a function of the caller's, run by MPyC parties in local processes."""
