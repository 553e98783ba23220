"""Which measurement model explains which kind of sighting."""

from functools import cache

from relfc_ros.estimation.models.base import MeasurementModel, RawSightings
from relfc_ros.estimation.models.bearing import BearingModel
from relfc_ros.estimation.models.position import PositionModel
from relfc_ros.estimation.models.range import RangeModel
from relfc_ros.estimation.models.range_bearing import RangeBearingModel
from relfc_ros.sensing.sightings import Kind, Sightings

_MODELS = {
    Kind.POSITION: PositionModel,
    Kind.RANGE_BEARING: RangeBearingModel,
    Kind.RANGE: RangeModel,
    Kind.BEARING: BearingModel,
}


@cache
def model_of(kind: Kind, dimension: int) -> MeasurementModel:
    """The model of one kind of sighting, for robots that move in `dimension` dimensions."""
    return _MODELS[kind](dimension)  # type: ignore[abstract]


def from_common_frame(sightings: Sightings, dimension: int, sensor: int = 0) -> RawSightings:
    """Give a type to sightings that are already in the common frame, as a neighbour sends them."""
    size = sightings.values.shape[1]
    kind = Kind.POSITION if size == dimension else Kind.RANGE if size == 1 else Kind.BEARING
    return RawSightings(model_of(kind, dimension), *sightings, sensor=sensor)
