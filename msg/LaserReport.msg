# What a robot that finds its neighbours by laser tells them, in place of its scans. With any other sensor it is empty.
# Vectors are along its odometry's axes.

float64[] position  # x and y of its laser at the message's stamp, by odometry alone, in m
float64 age         # of the blobs at that stamp, in s
float64[] blobs     # x and y from the laser to each thing in its last scan that is as thin as a robot, in m
string[] names      # of the first blobs. The rest have none
float64[] yaws      # for each name: the direction of that robot's odometry axes, in rad; NaN if unknown
