"""What every test of the package shares."""

import signal

# A shell starts its background jobs with Ctrl-C ignored, and the tests that interrupt a long run would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
