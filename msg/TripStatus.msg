# How the trip to the last goal stands.

uint8 UNDER_WAY=0
uint8 ARRIVED=1
uint8 ENDED=2  # refused, given up, or cut short
uint8 outcome

string text        # what the formation is doing, or why the trip ended
float64[] goal     # x and y in formation_odom, in m. Empty until the robots have answered
float64 remaining  # the length of the way that is planned, in m. NaN while there is none
