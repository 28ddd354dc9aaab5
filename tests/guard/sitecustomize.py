"""Guard the processes that tests start."""

import loopback_only

loopback_only.install()
