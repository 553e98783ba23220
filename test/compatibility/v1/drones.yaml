version: 1
formation:
  agents: {uav1: [0, 0, 0], uav2: [5, 0, 0], uav3: [2.5, 4, 0], uav4: [2.5, 1.5, 3]}
  edges: all
control: {law: displacement, cmd_vel: twist}
sensor: {frame: body}
heading: {source: imu}
