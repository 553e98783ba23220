# Who has which place, under formation.places: chosen; otherwise empty. The higher version wins.

uint64 version   # 0 until one is issued: the robots then have the places in the scenario's order
string issuer    # of two rosters with one version, that of the later name wins
string[] robots  # the members
uint16[] places  # for each of the scenario's shapes in turn, the number of each member's place
