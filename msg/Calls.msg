# The operator's orders to single robots, as one robot knows them. The higher count wins.

string[] robots  # the spares, and all that have ever been told to leave
uint64[] counts  # how often each has left or joined. An odd count means that it is out
string followed  # the robot that the others follow, or empty
uint64 followed_version
