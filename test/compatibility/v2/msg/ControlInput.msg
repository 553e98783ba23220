# All that a robot tells its neighbours, once a control step. D is the scenario's dimension.
# Times are on the sender's steady clock; receivers work out its offset from their own.

uint8 WAITING=0    # no sighting or heading yet
uint8 DISARMED=1
uint8 STOPPED=2    # the operator's latched stop
uint8 BLIND=3      # its sensing is stale
uint8 UNCERTAIN=4  # no estimate is good enough to move on
uint8 FAULT=5      # an internal error, or one of `failed_checks`; it stands until armed again
uint8 SHUTDOWN=6   # its last message
uint8 JOINING=7    # moving back to its place
uint8 PAUSED=8     # waiting for a robot that is lost or has failed a check, or to hear any neighbour
uint8 DEGRADED=9   # holding the shape without a lost robot
uint8 ACTIVE=10

builtin_interfaces/Time stamp
uint64 sequence
uint64 boot_id      # random, and new at every start
uint64 fingerprint  # of the resolved scenario
uint8 state

float64[] velocity           # D: as finally commanded, in the common frame, in m/s
float64[] measured_velocity  # D, from odometry, where the filters use that; otherwise empty

# For each of the sender's neighbours, in the scenario's order: the last stamp received from it,
# and when that arrived, in s. Both are 0 until one has. Without this, delay looks like clock offset.
float64[] echoes

# nrkf only: the sender's own sightings since its last message, in the common frame. Each row is:
# age in s, index among the sender's neighbours, size K (D for a vector, 1 for a range),
# K values, K*K covariances.
float64[] sightings

# The operator's commands as this robot knows them, so that robots that missed one come to agree:
# a version and a value for each of stop, scale and shape index; the drive command's version, age,
# vx, vy, vz and turn rate; the formation's heading; then each shape's present share.
# The stops themselves are on /formation/stops. A robot disarms if a neighbour's version is ahead of its own.
float64[] steering

uint16 alarm     # a robot is lost; counts down with each hop from those that noticed
float64[] frame  # during an alarm, the orientation to hold: its misfit, then D*D values

# The sender's view of each link, in the order of `echoes`: neighbour minus sender, in the common frame.
# The two ends of a link agree on one vector from their estimates, and check their sightings against each other.
float64[] estimates           # D for each neighbour, in m. Empty without control.agreement
float64[] estimate_variances  # the trace of each one's covariance, in m^2; infinite if it must not be used
float64[] last_sightings      # D for each neighbour, in m. Empty for ranges alone, or without safety.checks
float64[] sighting_variances  # each one's variance on an axis, in m^2
float64[] sighting_ages       # in s; infinite if there has been none

float64[] travelled  # D: the integral of `velocity` since the sender started, in m
uint16 reshaping     # the swarm's shape is changing; counts down with each hop from those that see it

FailedCheck[] failed_checks  # what the sender has found wrong, or heard of

float64[] tag  # D: from the sender's centre to its sensor.tag, in the common frame, in m. Empty without one

# With heading.shared: false there is no common frame. All above is then along the sender's own odometry
# axes, but for `steering` and `frame`, which are along the formation's.
float64[] yaws  # for each neighbour, the direction of its x axis, in rad; NaN if unknown
FormationFrame formation_frame

float64 heading      # of the sender's body, along the axes of `velocity`, in rad; NaN while unknown
uint32 fresh_starts  # counts each time that it drops all estimates, as when its odometry is reset

# Only while the sender takes part in the formation, and estimator.learn has wind. In m/s.
float64[] winds         # D for each neighbour: the wind there, less that at the sender
float64[] wind_command  # D: the part of `velocity` that makes up for the wind

# The robot that holds the formation back most, or else one that is giving way to a robot or an obstacle.
string held_robot  # empty if there is none, and then the next two mean nothing
float64 held_pace  # the share of the steered motion that it can follow, to which all keep; 0 if it is blocked
uint16 held_hops   # counts down with each hop from that robot
