"""Large tables whose cells repeat, such as accounts and their bills."""
