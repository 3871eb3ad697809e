// How a measure is spread: over the requests, as a CDF, and over several traces, as a box plot.
'use strict';

/**
 * The measures whose percentiles the results of a point have.
 * @param {Point} point
 */
function distributionsAt({results}) {
  const isSpread = (/** @type {string} */ name) =>
      name !== 'latency_ms' || results.some(result => result.percentiles?.[name]?.at(-1));
  return [...new Set(results.flatMap(result => Object.keys(result.percentiles ?? {})))].filter(isSpread);
}

/**
 * @param {HTMLElement} stage
 * @param {Experiment} experiment
 * @param {Choice} choice
 */
function drawCdf(stage, experiment, {point, distribution}) {
  const datasets = point.results.flatMap(({label, percentiles}) => {
    const values = percentiles?.[distribution];
    if (!values) return [];
    const data = values.map((x, percent) => ({x, y: percent / 100}));
    // A marker at every tenth point tells the lines apart in print.
    const pointRadius = values.map((_, percent) => percent % 10 === 5 ? 4 : 0);
    return {...seriesStyle(experiment, label), pointRadius, data};
  });
  const values = datasets.flatMap(({data}) => data.map(({x}) => x));
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const isWide = least > 0 && most > 100 * least;
  const name = figureName(distribution);
  const x = {
    type: isWide ? 'logarithmic' : 'linear',
    beginAtZero: !isWide,
    title: {display: true, text: name + (isWide ? ', log scale' : '')},
    grid: {color: '#e9ecf0'},
  };
  const y = {...figureAxis('share_ratio'), max: 1, title: {display: true, text: 'Share at or below'}};
  const seeds = experiment.seeds.length;
  drawPlot(stage, {
    type: 'line',
    title: `${name}, cumulative distribution`,
    remarks: [experiment.describe(point), seeds > 1 ? `each percentile is the mean of ${seeds} seeds` : ''],
    data: {datasets},
    options: {
      elements: {line: {borderWidth: 2, borderJoinStyle: 'round'}},
      interaction: {mode: 'nearest', intersect: false},
      scales: {x, y},
    },
    hasLegend: true,
    tooltip: {
      title: (/** @type {{raw: {y: number}}[]} */[{raw}]) => `Percentile ${Math.round(100 * raw.y)}`,
      label: (/** @type {{raw: Sample, dataset: Curve}} */ {raw, dataset}) =>
          `${dataset.label}: ${inFull(distribution, raw.x)}`,
    },
  });
}

/**
 * The least value, the three quartiles and the greatest. Quartiles lie between values, as NumPy's do.
 * @param {number[]} values
 */
function fiveNumbers(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return [0, 0.25, 0.5, 0.75, 1].map(share => {
    const place = share * (sorted.length - 1);
    const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
    return below + (above - below) * (place % 1);
  });
}

/**
 * @param {HTMLElement} stage
 * @param {Experiment} experiment
 * @param {Choice} choice
 */
function drawBoxes(stage, experiment, {point, figure}) {
  const points = experiment.along(point, 'trace.file');
  const boxes = experiment.labels.flatMap(label => {
    const values =
        points.flatMap(({results}) => numberIn(results.find(each => each.label === label), figure) ?? []);
    return values.length > 0 ? {style: seriesStyle(experiment, label), five: fiveNumbers(values)} : [];
  });
  const dataset = {
    data: boxes.map(({five}) => [five[1], five[3]]),
    backgroundColor: boxes.map(({style}) => `${style.backgroundColor}99`),
    maxBarThickness: 40,
  };
  const inWords = (/** @type {number[]} */ five) => five.map(value => inFull(figure, value)).join(', ');
  stage.style.setProperty('--bars', String(boxes.length));
  drawPlot(stage, {
    type: 'bar',
    title: `${figureName(figure)} across ${points.length} traces`,
    remarks: [experiment.describe(point, 'trace.file'), 'least, quartiles and greatest'],
    data: {labels: boxes.map(({style}) => style.label), datasets: [dataset]},
    options: {
      indexAxis: 'y',
      scales: {
        x: figureAxis(figure, Math.max(...boxes.map(({five}) => five[4]))),
        y: {grid: {display: false}, ticks: {autoSkip: false}}
      },
    },
    hasLegend: false,
    tooltip: {label: (/** @type {{dataIndex: number}} */ {dataIndex}) => inWords(boxes[dataIndex].five)},
    annotate: chart => boxes.forEach(({five}, index) => markBox(chart, five, index)),
  });
  const description = boxes.map(({style, five}) => `${style.label}: ${inWords(five)}`).join('; ');
  stage.firstElementChild?.setAttribute('aria-description', description);
}

/**
 * @param {Chart} chart
 * @param {number[]} five
 * @param {number} index
 */
function markBox({ctx, scales}, five, index) {
  const y = scales.y.getPixelForValue(index);
  const [least, low, median, high, most] = five.map(x => scales.x.getPixelForValue(x));
  strokeLines(
      ctx, INK, [least, y, low, y], [high, y, most, y], [least, y - 6, least, y + 6],
      [most, y - 6, most, y + 6], [median, y - 14, median, y + 14]);
}
