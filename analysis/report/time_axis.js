// The labels of a time axis. Its coordinates are always seconds from time zero, so they rise evenly when the clock
// changes, and owe nothing to the browser's time zone. Times here are whole microseconds.
// `clock` is a RunClock of run_clock.py, or null.
const TimeAxis = (() => {
  const SECOND = 1e6;
  const MINUTE = 60 * SECOND;
  const HOUR = 60 * MINUTE;
  const DAY = 24 * HOUR;
  const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
  const STEPS = [
    ...[1, 10, 100, 1e3, 1e4, 1e5].flatMap(decade => [decade, 2 * decade, 5 * decade]),
    ...[1, 2, 5, 10, 15, 30].map(count => count * SECOND),
    ...[1, 2, 5, 10, 15, 30].map(count => count * MINUTE),
    ...[1, 2, 3, 6, 12].map(count => count * HOUR),
    ...[1, 2, 4, 7, 14, 28, 56, 112, 364].map(count => count * DAY),
  ];

  const micros = seconds => Math.round(seconds * SECOND);
  const padded = (number, width = 2) => String(number).padStart(width, "0");
  const dayOf = local => Math.floor(local / DAY);
  const stretchAt = (clock, time) => clock.stretches.findLast(({from_s}) => micros(from_s) <= time) ?? clock.stretches[0];

  // Hours and minutes, and whatever more is needed to tell two times apart that differ by `step`.
  function digits(time, step, hourWidth) {
    let text = `${padded(Math.floor(time / HOUR), hourWidth)}:${padded(Math.floor(time / MINUTE) % 60)}`;
    if (step < MINUTE) text += `:${padded(Math.floor(time / SECOND) % 60)}`;
    if (step < SECOND) text += `.${padded(time % SECOND, 6).slice(0, step < 1e3 ? 6 : 3)}`;
    return text;
  }

  const elapsed = (time, step) => (time < 0 ? "-" : "") + digits(Math.abs(time), step, 1);
  const timeOfDay = (local, step) => digits(local - dayOf(local) * DAY, step, 2);
  const dateOf = (clock, local) => new Date(Date.parse(clock.date) + dayOf(local) * DAY / 1e3);

  function dayLabel(clock, local) {
    if (!clock.date) return `day ${dayOf(local) + 1}`;
    const date = dateOf(clock, local);
    return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
  }

  function stepFor(span, width) {
    const labelPixels = step => step < 1e3 ? 130 : step < SECOND ? 105 : step < MINUTE ? 75 : 60;
    const fits = step => span / step <= Math.max(3, width / labelPixels(step));
    return STEPS.find(fits) ?? Math.ceil(span / DAY) * DAY;
  }

  function multiples(step, from, to) {
    const first = Math.ceil(from / step);
    return Array.from({length: Math.max(0, Math.floor(to / step) - first + 1)}, (_, index) => (first + index) * step);
  }

  function elapsedTicks(from, to, step, duration) {
    const times = multiples(step, from, to);
    const [name, unit] = duration > 3 * HOUR ? ["h", HOUR] : duration > 5 * MINUTE ? ["min", MINUTE] : ["s", SECOND];
    if (unit === SECOND || step >= unit) {
      return {times, labels: times.map(time => String(time / unit)), title: `Time (${name})`};
    }
    return {times, labels: times.map(time => elapsed(time, step)), title: `Time (h:mm${step < MINUTE ? ":ss" : ""})`};
  }

  // A tick has a second line where the day begins or the clock has changed.
  function clockTicks(from, to, step, clock) {
    const times = [];
    const labels = [];
    let shownDay = null;
    clock.stretches.forEach((stretch, index) => {
      const ahead = micros(stretch.ahead_s);
      const next = clock.stretches[index + 1];
      const start = index ? Math.max(from, micros(stretch.from_s)) : from;
      const end = next ? Math.min(to, micros(next.from_s) - 1) : to;
      multiples(step, start + ahead, end + ahead).forEach((local, place) => {
        const lines = step < DAY ? [timeOfDay(local, step)] : [];
        if (dayOf(local) !== shownDay) lines.push(dayLabel(clock, local));
        if (place === 0 && clock.stretches.length > 1) lines.push(`UTC${stretch.utc_offset}`);
        shownDay = dayOf(local);
        times.push(local - ahead);
        labels.push(lines.join("<br>").replace(step < DAY ? /^$/ : / (?=\d{4})/, "<br>"));
      });
    });
    return {times, labels, title: clock.zone ? `Time (${clock.zone})` : "Time of day"};
  }

  // Plotly's keys for an axis that shows `range` of a run, both in seconds, and is `width` pixels wide.
  function axis(range, duration_s, width, clock) {
    const [from, to] = range.map(micros).sort((a, b) => a - b);
    const step = stepFor(to - from, width);
    const ticks = clock ? clockTicks(from, to, step, clock) : elapsedTicks(from, to, step, micros(duration_s));
    const tickvals = ticks.times.map(time => time / SECOND);
    return {range: [...range], autorange: false, tickvals, ticktext: ticks.labels, tickangle: 0, title: {text: ticks.title}};
  }

  const stepOf = time => [MINUTE, SECOND, 1e3].find(step => time % step === 0) ?? 1;

  // One moment, for the text under the pointer.
  function moment(time_s, clock) {
    const time = micros(time_s);
    if (!clock) return time < 5 * MINUTE ? `${time / SECOND} s` : elapsed(time, Math.min(stepOf(time), SECOND));
    const local = time + micros(stretchAt(clock, time).ahead_s);
    return `${timeOfDay(local, stepOf(local))}, ${dayLabel(clock, local)}`;
  }

  // One moment in ISO 8601, or only its time of day if the clock has no date.
  function iso(time_s, clock) {
    const time = micros(time_s);
    const stretch = stretchAt(clock, time);
    const local = time + micros(stretch.ahead_s);
    const text = timeOfDay(local, Math.min(stepOf(local), 1e3));
    return clock.date ? `${dateOf(clock, local).toISOString().slice(0, 10)}T${text}${stretch.utc_offset}` : text;
  }

  return {axis, moment, iso};
})();
