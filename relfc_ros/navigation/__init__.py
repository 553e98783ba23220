"""The planner, which takes a formation to a goal. Places are complex numbers in formation_odom, in m."""
