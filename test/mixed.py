"""Swarms whose robots carry different sensors."""

CAMERA = {"kind": "range_bearing", "frame": "body", "range_sigma": 0.08, "bearing_sigma": 0.02}
CAMERA |= {"mount": {"position": [0.07, 0, 0.1]}, "tag": [-0.04, 0, 0.15]}
NARROW = CAMERA | {"field_of_view": 1.08}
EYE = CAMERA | {"kind": "bearing"}
UWB = {"kind": "range", "range_sigma": 0.1, "tag": [0.03, 0, 0.2]}
BURGER = {"rate": 10, "safe_distance": 0.35, "drive": "differential", "max_speed": 0.22, "lag": 0.25}


def lab(*kits, camera=CAMERA, **simulation):
    """The sections for a ring of Burgers. Each kit names one robot's sensors, as in "camera uwb"."""
    known = {"camera": camera, "uwb": UWB, "eye": EYE}
    return {
        "formation": {"shape": "circle", "count": len(kits), "spacing": 1.5, "edges": "all"},
        "control": BURGER | {"law": "displacement"},
        "sensors": {name: sensor for name, sensor in known.items() if any(name in kit for kit in kits)},
        "robots": {f"r{number}": {"sensors": kit.split()} for number, kit in enumerate(kits, start=1)},
        "simulation": {"hardware": "typical", "start_sigma": 1.0, "duration": 35} | simulation,
    }
