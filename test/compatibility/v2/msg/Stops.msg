# Every stop that the sender knows of, on /formation/stops. This message never changes, so that robots of
# any scenario and any release obey each other's stops. To clear stops, send them back with `cleared` = `issued`.

Stop[] stops
