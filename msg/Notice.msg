# Something that the whole swarm should know. Each robot that hears it passes it on with one hop less,
# so it dies out by itself once its cause has gone.
#
# cause          size
# lost           none. `robot` takes no part, so the others hold the shape without it
# reshaping      none. `robot` sees the swarm's shape change
# held           the share of the steered motion that `robot` can follow, to which all keep; 0 if it is blocked
# moved          none. `robot` was carried or pushed, so what filters learned of the hardware meanwhile is wrong
# shuttling      none. `robot` goes to and fro to learn directions, so its neighbours stand, and watch it
#
# The others are failed checks. `robot` is taken to be at fault, and all who hear one with hops left stand.
# frozen_sensor  how long its readings have not changed, in s
# heading        its heading minus the others', in rad
# range_scale    its ranges over the others'
# dark_laser     how long its laser has shown nothing where there is something, in s
# frozen_laser   how long its scans have not changed, in s
# laser_turned   the true yaw of its laser less the stated one, in rad
# laser_inverted the same, of one that is also upside down
# start          its range to `other` minus what formation.start gives, in m
# turning        how far its heading turned, over how far it was told to
# ranges         how far its ranges were from what the robots' motion should give, in m
# base           how far it moved the way it was told, over how far it was told to
# wandering      the speed of the motion that nobody commanded, in m/min
# slipping       how far its laser showed it to turn or go, over how far its odometry did
# tag_size       its ranges over its laser's, or over what odometry makes of them
# displaced      how often within a minute it drove, and was then found somewhere else

string cause
string robot
float64 size
string other  # the robot that it was compared with, where that was a single one
uint16 hops   # for how many more links it is passed on
string text   # a failed check in words, with the remedy. Robots do not read it
