"""The `jacobid` command."""

import signal
import sys

from . import _core


def main() -> None:
    # The command has its own handler, which lets files be finished. Python's would only be heard afterwards.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.main(["jacobid", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
