# The stops that one node has latched since it started, numbered from 1. This message never changes.
# A stop's identity is `robot`, `boot_id` and its number. Of two counts of the same stops, the higher holds.

string robot       # whose agent or watchdog heard them on /formation/stop
uint64 boot_id     # random, and new at every start of that node
uint32 issued      # the number of its newest stop
uint32 cleared     # its stops up to this number have been cleared. The swarm stands while any has not
float64 known_for  # for how long the sender has known of the newest, in s. Robots do not read it
