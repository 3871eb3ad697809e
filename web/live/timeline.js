// The origin's share of requests since the page was opened, with a line at each change of heuristic.
'use strict';

const SHORTEST_SPAN_S = 30;
/** Moments further apart than this are not joined. */
const LONGEST_STEP_MS = 5000;

/**
 * @param {Moment[]} history It is not empty.
 * @param {number} width
 * @param {number} height
 */
function drawTimeline(history, width, height) {
  const [left, right, top, bottom] = [42, width - 6, 20, height - 22];
  const now = history[history.length - 1].time;
  const span = Math.max(SHORTEST_SPAN_S, 10 * Math.ceil((now - history[0].time) / 10000));
  const xOf = (/** @type {number} */ time) => right - (right - left) * (now - time) / (span * 1000);
  const yOf = (/** @type {number} */ share) => bottom - (bottom - top) * share;

  const grid = [0, 0.25, 0.5, 0.75, 1].flatMap(
      share =>
          [svgElement('line', {x1: left, x2: right, y1: yOf(share), y2: yOf(share), stroke: '#e9ecf0'}),
           svgElement('text', {'x': left - 6, 'y': yOf(share) + 4, 'text-anchor': 'end'}, percent(share)),
  ]);
  const ticks = ['start', 'middle', 'end'].map((anchor, index) => {
    const ago = span * (1 - index / 2);
    const label = ago === 0 ? 'now' :
        ago < 120           ? `${ago} s ago` :
                              `${SHORT.format(Math.round(ago / 6) / 10)} min ago`;
    return svgElement('text', {'x': xOf(now - ago * 1000), 'y': height - 4, 'text-anchor': anchor}, label);
  });
  const curves = unbrokenRuns(history).flatMap(run => {
    const points =
        run.map(({time, share}) => `${xOf(time).toFixed(1)},${yOf(share ?? 0).toFixed(1)}`).join(' ');
    const base = `${xOf(run[run.length - 1].time)},${bottom} ${xOf(run[0].time)},${bottom}`;
    return [
      svgElement('polygon', {points: `${points} ${base}`, fill: '#d55e00', opacity: 0.12}),
      svgElement(
          'polyline',
          {points, 'fill': 'none', 'stroke': '#d55e00', 'stroke-width': 2, 'stroke-linejoin': 'round'}),
    ];
  });
  const eras =
      history.filter((moment, i) => moment.heuristic?.fingerprint !== history[i - 1]?.heuristic?.fingerprint);
  const changes = eras.flatMap(({time, heuristic}, index) => {
    const x = xOf(time);
    const letters = Math.floor((xOf(eras[index + 1]?.time ?? now) - x - 6) / 7);
    const name = heuristic?.name ?? '';
    return [
      index > 0 ?
          svgElement(
              'line',
              {'x1': x, 'x2': x, 'y1': 2, 'y2': bottom, 'stroke': '#7b8794', 'stroke-dasharray': '3 3'}) :
          '',
      svgElement(
          'text', {x: x + 4, y: 12, fill: '#1f2933'}, letters > 3 ? shortened(name, letters) : '',
          svgElement('title', {}, name)),
    ];
  });
  const remark = curves.length > 0 ?
      '' :
      svgElement(
          'text', {'x': (left + right) / 2, 'y': yOf(0.625) + 4, 'text-anchor': 'middle'},
          'No requests seen yet');
  const label = {'role': 'img', 'aria-label': 'The share of requests that reached a server, over time'};
  return svgElement(
      'svg', {'viewBox': `0 0 ${width} ${height}`, 'font-size': 12, 'fill': '#52606d', ...label}, ...grid,
      ...ticks, ...curves, ...changes, remark);
}

/** @param {Moment[]} history */
function unbrokenRuns(history) {
  /** @type {Moment[][]} */
  const runs = [];
  for (const [index, moment] of history.entries()) {
    if (moment.share === null) continue;
    const before = history[index - 1];
    if (!before || before.share === null || moment.time - before.time > LONGEST_STEP_MS) runs.push([]);
    runs[runs.length - 1].push(moment);
  }
  return runs;
}
