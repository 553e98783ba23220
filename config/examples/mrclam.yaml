# The UTIAS multi-robot logs (Leung, Halpern, Barfoot and Liu, IJRR 2011), as the robots had them:
# sightings and commands in the body frame, with no compass and no start.
version: 2
formation: {agents: [r1, r2, r3, r4, r5], edges: all}
control: {law: none, rate: 10, drive: differential}
heading: {shared: false, drift: 0.035}
estimator: {learn: [base, sensor]}  # also for the filters that --estimators names
sensor: {kind: range_bearing, frame: body, field_of_view: 1.2, range_sigma: 0.05, bearing_sigma: 0.01}
disturbance: {sigma: 0.01}
