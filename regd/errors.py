"""The errors that regd shows to people."""


class RegdError(Exception):
    """A failure with its cause and, where there is one, what to do about it."""

    def __init__(self, message: str, remedy: str = "") -> None:
        super().__init__(message, remedy)
        self.message = message
        self.remedy = remedy

    def within(self, place: str) -> "RegdError":
        """The same error, with the file or key where it arose."""
        return RegdError(f"{place}: {self.message}", self.remedy)

    def __str__(self) -> str:
        return f"{self.message}. {self.remedy}" if self.remedy else self.message


class UsageError(RegdError):
    """The command line is wrong: exit status 2."""


class DatabaseError(RegdError):
    """A database cannot be used. `kind` is one of the constants here, and appears in JSON."""

    MISSING = "missing"
    UNREADABLE = "unreadable"
    DAMAGED = "damaged"
    UNSIGNED = "unsigned"
    DAMAGED_SIGNATURE = "damaged-signature"
    OTHER_FILE = "signed-for-another-file"
    UNKNOWN_SIGNER = "unknown-signer"

    def __init__(self, message: str, remedy: str = "", kind: str = DAMAGED) -> None:
        super().__init__(message, remedy)
        self.kind = kind
