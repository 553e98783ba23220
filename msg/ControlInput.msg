# All that a robot tells its neighbours, once a control step. D is the scenario's dimension.
# Times are on the sender's steady clock; receivers work out its offset from their own.
# Vectors are in the common frame, or with heading.shared: false along the sender's own odometry axes.

uint8 WAITING=0    # no sighting or heading yet
uint8 DISARMED=1
uint8 STOPPED=2    # the operator's latched stop
uint8 BLIND=3      # its sensing is stale
uint8 UNCERTAIN=4  # no estimate is good enough to move on
uint8 FAULT=5      # an internal error, or a failed check in `notices`; it stands until armed again
uint8 SHUTDOWN=6   # its last message
uint8 JOINING=7    # moving back to its place
uint8 PAUSED=8     # waiting for a lost robot, for a check, or to hear any neighbour
uint8 DEGRADED=9   # holding the shape without a lost robot
uint8 ACTIVE=10

builtin_interfaces/Time stamp
uint64 sequence
uint64 boot_id      # random, and new at every start
uint64 fingerprint  # of the resolved scenario
uint8 state

float64[] velocity  # D: as finally commanded, in m/s; by odometry for a robot that has left or is followed

# The rest is the robots' own talk, and may change from one release to the next.
float64[] measured_velocity  # D: from odometry, where the filters use that; otherwise empty
float64[] wind_command       # D: the part of `velocity` that makes up for the wind; empty unless that is learned
float64[] travelled          # D: the integral of `velocity` since the sender started, in m
float64[] tag                # 3 for each sensor of the scenario: from the centre to its `tag`, in m; empty without any
float64 heading              # of the sender's body, in rad; NaN while unknown
uint32 fresh_starts          # counts each time that it drops all estimates, as when its odometry is reset
uint64 stops_version         # grows with each stop and clear on /formation/stops. A robot that is behind disarms

Neighbour[] neighbours
SharedSighting[] sightings   # the sender's own since its last message, where the filters share them
Orders orders
FormationFrame formation_frame
Notice[] notices
Centre centre
LaserReport laser
Calls calls
Roster roster
Presence presence
