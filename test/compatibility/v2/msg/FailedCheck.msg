# A contradiction that a robot has found between what it senses, what it is told and what it commands.

uint8 FROZEN_SENSOR=0  # size: how long its readings have not changed, in s
uint8 HEADING=1        # size: its heading minus the others', in rad
uint8 RANGE_SCALE=2    # size: its ranges over the others'
uint8 START=3          # size: its range to `other` minus what formation.start gives, in m
uint8 TURNING=4        # size: how far its heading turned, over how far it was told to
uint8 RANGES=5         # size: how far its ranges were from what the robots' motion should give, in m
uint8 BASE=6           # size: how far it moved the way it was told, over how far it was told to
uint8 WANDERING=7      # size: the speed of the motion that nobody commanded, in m/min
uint8 DISPLACED=8      # size: how often within a minute it drove, and was then found somewhere else

uint8 cause
string robot   # the robot that is taken to be at fault
string other   # the robot that it was compared with, where that was a single one
float64 size
uint16 hops    # for how many more links it is passed on, stopping all who hear it. 0: it stops only the sender
string text    # the same in words, with the remedy. Robots do not read it
