"""Many runs: planning them, sharing them among workers, adding them up and keeping the results."""
