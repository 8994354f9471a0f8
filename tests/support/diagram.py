"""The state diagram in docs/country.md. Print it with `python tests/support/diagram.py`."""

from regd.hints.transitions import Initiator, LastRequest, judge

HINTS = (Initiator.USER, Initiator.DRIVER, Initiator.COUNTRY_IE, Initiator.CELL_BASE)


def diagram():
    """Where a hint for another country than the present one leads. Ignored ones draw no arrow."""
    lines = ["stateDiagram-v2", f"    [*] --> {LastRequest.CORE.name}: load or restore"]
    lines += [f"    {last.name}: {last}" for last in LastRequest]
    for last in LastRequest:
        for hint in HINTS:
            if becomes := judge(hint, last, same_country=False).becomes:
                lines.append(f"    {last.name} --> {becomes.name}: {hint}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(diagram(), end="")
