"""What all commands share."""


def test_wrong_usage_is_two_short_lines_that_name_the_right_help(regd):
    for words, help_of in ((["stats"], "regd"), (["db"], "regd db"), (["wait", "-x"], "regd wait")):
        status, out, err = regd(*words)
        assert (status, out) == (2, "")
        cause, remedy = err.splitlines()
        assert (len(cause) <= 80, remedy) == (True, f"See `{help_of} --help`.")


def test_options_may_stand_between_operands(regd, debian_regdb):
    database = debian_regdb / "regulatory.db"
    together = regd("db", "intersect", "DE", "US", "--db", database)
    assert together[0] == 0
    assert regd("db", "intersect", "DE", "--db", database, "US") == together
