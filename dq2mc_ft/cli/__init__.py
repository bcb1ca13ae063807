"""The `dq2mc` command: parsing and printing only. Heavy imports wait for a valid job."""
