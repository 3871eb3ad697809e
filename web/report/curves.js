// A figure's curves, over the sweep and over time.
'use strict';

/**
 * @typedef {{x: number, y: number|null, interval?: number|null}} Sample
 * @typedef {{label: string, borderColor: string, data: Sample[]}} Curve
 */

/**
 * @param {HTMLElement} stage
 * @param {Experiment} experiment
 * @param {Choice} choice
 */
function drawSweep(stage, experiment, {point, figure, key}) {
  const points = experiment.along(point, key);
  const {xs, axis, nameOf} = sweepAxis(key, points.map(each => each.values[experiment.keys.indexOf(key)]));
  /** @type {(read: (point: Point) => Omit<Sample, 'x'>) => Sample[]} */
  const samples = read => points.map((each, i) => ({x: xs[i], ...read(each)})).sort((a, b) => a.x - b.x);
  const curves = experiment.labels.map(label => {
    const data = samples(({results}) => {
      const result = results.find(each => each.label === label);
      return {y: numberIn(result, figure), interval: numberIn(result?.ci95, figure)};
    });
    return {...seriesStyle(experiment, label), pointRadius: 4.5, data};
  });
  const optima = figure === 'cost' ? points.flatMap(each => each.optimum ?? []) : [];
  const [widest] = optima.filter(each => !isProven(each)).sort((a, b) => a.bound / a.cost - b.bound / b.cost);
  const black = {borderColor: INK, backgroundColor: BOUND_FILL, pointRadius: 4, order: -1};
  const costs = samples(each => ({y: each.optimum?.cost ?? null}));
  const bounds = samples(each => ({y: each.optimum?.bound ?? null}));
  const best = {
    ...black,
    label: widest ? 'best placement found' : 'optimum',
    pointStyle: 'crossRot',
    borderDash: [7, 4],
    data: costs
  };
  const bound =
      {...black, label: 'lower bound', pointStyle: 'line', borderDash: [2, 3], fill: '-1', data: bounds};
  drawCurves(stage, [...curves, ...optima.length ? [best] : [], ...widest ? [bound] : []], {
    figure,
    axis,
    nameOf,
    title: `${figureName(figure)} against ${key}`,
    remarks: [
      experiment.describe(point, key),
      experiment.describeIntervals(figure),
      widest ? `the optimum is not proven (gap up to ${gapOf(widest)})` : '',
    ],
  });
}

/**
 * The share of requests, or of bytes if those are the chosen figure, that one cache misses at each size.
 * @param {HTMLElement} stage
 * @param {Experiment} experiment
 * @param {Choice} choice
 */
function drawMissRatio(stage, {curve}, {point, figure: chosen}) {
  const key = curve?.sizeKey;
  if (!curve || !key) return;
  const hits = chosen === 'byte_hit_ratio' ? chosen : 'hit_ratio';
  const figure = hits.replace('hit', 'miss');
  const points = curve.along(curve.points.includes(point) ? point : curve.points[0], key);
  const sizes = points.map(each => each.values[curve.keys.indexOf(key)]);
  const unit = key === 'cache' ? 'bytes' : 'pages';
  const {xs, axis, nameOf} =
      sweepAxis(sizes[0].endsWith('%') ? `Cache size, of all ${unit}` : `Cache size in ${unit}`, sizes);
  const curves = curve.labels.map(label => {
    const data = points.map(({results}, i) => {
      const result = results.find(each => each.label === label);
      const ratio = numberIn(result, hits);
      return {x: xs[i], y: ratio === null ? null : 1 - ratio, interval: numberIn(result?.ci95, hits)};
    });
    return {...seriesStyle(curve, label), pointRadius: 4.5, data: data.sort((a, b) => a.x - b.x)};
  });
  const sample = curve.data.notes?.join().match(/a sample of \S+ of the pages/)?.[0] ?? '';
  const remarks = [curve.describe(points[0], key), curve.describeIntervals(hits), sample];
  drawCurves(stage, curves, {figure, axis, nameOf, title: `${figureName(figure)} curve`, remarks});
}

/**
 * For advice: the chosen figure as every cache shrinks or grows.
 * @param {HTMLElement} stage
 * @param {Experiment} experiment
 * @param {Choice} choice
 */
function drawSizes(stage, {curve}, {figure}) {
  if (!curve) return;
  const {xs, axis, nameOf} =
      sweepAxis('Every cache, against its size now', curve.points.map(each => each.values[0]));
  const curves = curve.labels.map(label => {
    const data = curve.points.map(
        ({results}, i) => ({x: xs[i], y: numberIn(results.find(each => each.label === label), figure)}));
    return {...seriesStyle(curve, label), pointRadius: 4.5, data};
  });
  const title = `${figureName(figure)} against the size of the caches`;
  drawCurves(stage, curves, {figure, axis, nameOf, title, remarks: curve.data.notes ?? []});
}

/**
 * Values that are all numbers with the same unit get a scale. Others are categories, evenly spaced.
 * @param {string} key
 * @param {string[]} values
 */
function sweepAxis(key, values) {
  const parts = values.map(value => /^\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)$/i.exec(value));
  const unit = parts[0]?.[2];
  const isNumeric = parts.every(part => part && part[2] === unit);
  const xs = parts.map((part, index) => isNumeric ? Number(part?.[1]) : index);
  const sorted = [...xs].sort((a, b) => a - b);
  const [least, most] = [sorted[0], sorted[xs.length - 1]];
  // As in 1, 10, 100, where a linear scale would crowd half of the values into its first sixth.
  const isGeometric = least > 0 && xs.length > 2 && (unit === '×' || sorted[(xs.length - 1) >> 1] < most / 6);
  const margin = isNumeric ? (most - least) / 30 || 1 : 0.3;
  const nameOf = (/** @type {number} */ x) => values[xs.indexOf(x)];
  const axis = {
    type: isGeometric ? 'logarithmic' : 'linear',
    min: isGeometric ? least / 1.15 : least - margin,
    max: isGeometric ? most * 1.15 : most + margin,
    title: {
      display: true,
      text: key + (isNumeric && unit ? ` (${unit})` : '') + (isGeometric ? ', log scale' : '')
    },
    afterBuildTicks: (/** @type {{ticks: object[]}} */ scale) => scale.ticks = sorted.map(value => ({value})),
    ticks: {callback: (/** @type {number} */ x) => isNumeric ? String(x) : shortened(nameOf(x), 24)},
  };
  return {xs, axis, nameOf};
}

/**
 * @param {HTMLElement} stage
 * @param {Experiment} experiment
 * @param {Choice} choice
 */
function drawTimeline(stage, experiment, {point, timeFigure: figure}) {
  const end = Math.max(...point.results.map(result => result.timeline?.at(-1)?.time_s ?? 0));
  const [unit, seconds] = end >= 3 * 86400 ? ['days', 86400] :
      end >= 3 * 3600                      ? ['h', 3600] :
      end >= 180                           ? ['min', 60] :
                                             ['s', 1];
  const curves = point.results.map(
      ({label, timeline = []}) => ({
        ...seriesStyle(experiment, label),
        pointRadius: timeline.length > 30 ? 0 : 3.5,
        data: timeline.map(sample => ({x: sample.time_s / seconds, y: numberIn(sample, figure)})),
      }));
  drawCurves(stage, curves, {
    figure,
    axis: {type: 'linear', min: 0, title: {display: true, text: `Time (${unit})`}},
    nameOf: x => `${SHORT.format(x)} ${unit}`,
    title: `${figureName(figure)} over time`,
    remarks: [experiment.describe(point)],
  });
}

/**
 * @param {HTMLElement} stage
 * @param {Curve[]} curves
 * @param {{figure: string, axis: object, nameOf: (x: number) => string, title: string, remarks: string[]}}
 *     plot
 */
function drawCurves(stage, curves, {figure, axis, nameOf, title, remarks}) {
  const datasets = curves.filter(curve => curve.data.some(sample => sample.y !== null));
  const highest = datasets.flatMap(curve => curve.data)
                      .reduce((most, {y, interval}) => Math.max(most, (y ?? 0) + (interval ?? 0)), 0);
  drawPlot(stage, {
    type: 'line',
    title,
    remarks,
    data: {datasets},
    options: {
      elements: {line: {borderWidth: 2, borderJoinStyle: 'round'}},
      interaction: {mode: 'nearest', intersect: false},
      scales: {x: {...axis, grid: {color: '#e9ecf0'}}, y: figureAxis(figure, highest)},
    },
    hasLegend: true,
    tooltip: {
      title: (/** @type {{raw: Sample}[]} */[{raw}]) => nameOf(raw.x),
      label: (/** @type {{raw: Sample, dataset: Curve}} */ {raw, dataset}) =>
          `${dataset.label}: ${withInterval(figure, raw.y ?? 0, raw.interval)}`,
    },
    annotate: chart =>
        datasets.forEach((curve, index) => chart.isDatasetVisible(index) && markIntervals(chart, curve)),
  });
}

/**
 * @param {Chart} chart
 * @param {Curve} curve
 */
function markIntervals({ctx, scales}, {data, borderColor}) {
  for (const {x: at, y, interval} of data) {
    if (y === null || !interval) continue;
    const x = scales.x.getPixelForValue(at);
    const [low, high] = [Math.max(0, y - interval), y + interval].map(end => scales.y.getPixelForValue(end));
    strokeLines(ctx, borderColor, [x, low, x, high], [x - 4, low, x + 4, low], [x - 4, high, x + 4, high]);
  }
}
