"""The layouts of drivers' own messages. They are in one package, so that they are built once."""

from functools import cache

_HEADER = "std_msgs/Header header\n"
_LAYOUTS = {
    "AoaNode": "uint8 role\nuint8 id\nfloat32 dis\nfloat32 angle\nfloat32 fp_rssi\nfloat32 rx_rssi\n",
    "LinktrackAoaNodeframe0": "uint8 role\nuint8 id\nuint32 local_time\nfloat32 voltage\nAoaNode[] nodes\n",
    "IdentifiedPose": "uint64 id\ngeometry_msgs/Pose pose\nfloat64[36] covariance\n",
    "PoseWithCovarianceArrayStamped": _HEADER + "IdentifiedPose[] poses\n",
    "ArucoMarkers": _HEADER + "int64[] marker_ids\ngeometry_msgs/Pose[] poses\n",
    "RangeStamped": _HEADER + "float32 range\nuint16 from_id\nuint16 to_id\n",
}


@cache
def driver_layouts():
    from relfc_ros.launcher.messages import adopt_generated

    return adopt_generated("driver_layouts.msg", _LAYOUTS)
