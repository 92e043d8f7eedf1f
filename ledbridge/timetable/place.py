"""The `place` block: the time zone, and where the sun is seen from."""

from datetime import date, datetime, time, timedelta, tzinfo
from typing import Annotated

from pydantic import Field

from ledbridge.ground.errors import SettingError
from ledbridge.ground.settings import Settings
from ledbridge.ground.spans import DAY, HOUR
from ledbridge.ground.text import nearest
from ledbridge.ground.values import Parsed, number

_FARTHEST_NOON_HOURS = 3
_DEGREES_AN_HOUR = 15


def _zone(value: object) -> tzinfo:
    import zoneinfo  # Most configs have no place.

    name = str(value).strip()
    try:
        return zoneinfo.ZoneInfo(name)
    except (LookupError, OSError, TypeError, ValueError):
        known = sorted(zoneinfo.available_timezones())
    typed = name.lower().replace(" ", "_")
    if same := [each for each in known if each.lower() == typed]:
        return zoneinfo.ZoneInfo(same[0])
    # The offsets under Etc have no summer time, and their signs are the other way round.
    cities = {each.rpartition("/")[2]: each for each in known if "/" in each and "Etc/" not in each}
    rule = "must be the name of a time zone, such as Europe/London"
    if city := nearest(typed.rpartition("/")[2], cities):
        raise ValueError(f'{rule}; did you mean "{cities[city]}"?')
    raise ValueError(f"{rule}; timedatectl list-timezones has them all")


class PlaceSettings(Settings):
    zone: Annotated[tzinfo, Parsed(_zone, {"type": "string"})] = Field(
        description="The name of a time zone, such as Europe/London"
    )
    latitude: Annotated[float, number(-90, 90, "degrees; south is negative")] | None = Field(
        None, description="Degrees north"
    )
    longitude: Annotated[float, number(-180, 180, "degrees; west is negative")] | None = Field(
        None, description="Degrees east"
    )

    def model_post_init(self, context: object) -> None:
        if (self.latitude is None) != (self.longitude is None):
            given = "latitude" if self.longitude is None else "longitude"
            raise SettingError(given, "the sun needs both latitude and longitude; add the other")

    def local(self, moment: float) -> datetime:
        return datetime.fromtimestamp(moment, self.zone)

    def moment(self, day: date, seconds: int) -> int:
        """When the clocks first show this time of the day, or skip it."""
        wanted = datetime.combine(day, time()) + timedelta(seconds=seconds)
        late = round(wanted.replace(tzinfo=self.zone).timestamp())
        # The second reading of a time is the earlier one only if the clocks skip that time.
        early = round(wanted.replace(tzinfo=self.zone, fold=1).timestamp())
        while late - early > 1:
            middle = (early + late) // 2
            if self.local(middle).replace(tzinfo=None) < wanted:
                early = middle
            else:
                late = middle
        return late

    def warnings(self) -> list[tuple[str, str]]:
        if self.longitude is None:
            return []
        offset = datetime.now(self.zone).utcoffset() or timedelta()
        noon = (DAY / 2 + offset.total_seconds() - self.longitude / _DEGREES_AN_HOUR * HOUR) % DAY
        if abs(noon - DAY / 2) <= _FARTHEST_NOON_HOURS * HOUR:
            return []
        text = (
            f"the sun is highest there at {noon // HOUR:02.0f}:{noon % HOUR // 60:02.0f} in "
            f"{self.zone}; check the zone, and that a longitude in the west has a minus sign"
        )
        return [("longitude", text)]
