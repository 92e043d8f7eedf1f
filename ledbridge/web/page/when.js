// The badge of a timetable. Times are shown as the bridge gives them, in its own zone.

import { setText } from "./dom.js";

const DAY = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });

export const dayAndTime = (stamp) => `${DAY.format(new Date(stamp.slice(0, 10)))}, ${stamp.slice(11, 16)}`;

export function showWhen(card, { when }) {
  const badge = card.querySelector(".when");
  badge.hidden = !when;
  if (!when) return;
  const until = when.next_edge ? `until ${dayAndTime(when.next_edge)}` : "all year";
  badge.classList.toggle("override", when.by_hand);
  setText(badge, when.by_hand ? `by hand ${until}` : `timetable: ${when.on ? "on" : "off"} ${until}`);
}
