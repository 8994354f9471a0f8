"""`make demo`: regd at work on a real kernel in the guest. The host's radios are not touched."""

from guest.inside import daemon
from harness.guest import Guest
from harness.inside import association

CELL = '[cell]\nmode = "user"\nconfirm_seconds = 2\n'


def tell(text):
    print(f"\n== {text}", flush=True)


def show(guest, command):
    print(f"$ {command}", flush=True)
    result = guest.run(command, timeout=120)
    print(result.stdout + result.stderr, end="", flush=True)


def story(guest):
    tell("The kernel has no regulatory.db of its own, so it needs regd")
    guest.place_database("crda")
    show(guest, "regd install")
    show(guest, "systemctl enable --now regd")
    ap, station = guest.load_wifi(radios=2)

    tell("A user's country")
    show(guest, "iw reg set DE")
    guest.call(daemon.in_force, "DE")
    show(guest, "iw reg get | head -4")
    show(guest, "regd status")
    show(guest, "regd why 52 --phy phy0")

    tell("A driver's country: a new radio asks for US")
    radio = guest.new_radio("US")
    guest.call(daemon.settled, country="98")
    show(guest, "regd status | sed '/^Requested/,$d'")
    guest.del_radio(radio)

    tell("An access point's country: we connect to one that announces JP, then leave it")
    guest.call(association.start_ap, ap, 1, "JP")
    guest.call(association.associate, station)
    guest.call(daemon.settled, country="JP")
    show(guest, "regd status | sed '/^Database/,$d'")
    guest.call(association.disconnect, station)
    guest.call(association.stop_ap, ap)
    guest.call(daemon.in_force, "DE")

    tell("A border crossing: the modem reports a German network, then a French one")
    guest.call(daemon.configure, CELL)
    for mcc in ("262", "208"):
        show(guest, f"busctl call {' '.join(daemon.OBJECT)} SetCellNetwork ss {mcc} 01")
    guest.call(daemon.in_force, "FR")
    show(guest, "regd status")

    tell("The whole story")
    show(guest, "regd history")


def main():
    tell("Starting a Debian 12 guest with simulated radios")
    with Guest("6.12") as guest:
        story(guest)


if __name__ == "__main__":
    main()
