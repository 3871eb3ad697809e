// What the charts share: their look, and marks that Chart.js does not have.
'use strict';

const INK = '#1f2933';
const FAINT_INK = '#52606d';
const BOUND_FILL = 'rgba(31, 41, 51, 0.13)';
/** It begins with Okabe and Ito's colours, which colour-blind readers can tell apart. */
const SERIES_COLOURS = [
  '#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#6a3d9a', '#8c564b', '#a6a61c',
  '#b2182b', '#8795a1', '#17605a'
];
const SERIES_MARKERS = ['circle', 'rect', 'triangle', 'rectRot', 'rectRounded'];

Chart.defaults.color = INK;
Chart.defaults.font.family = 'system-ui, "Helvetica Neue", Arial, sans-serif';
Chart.defaults.font.size = 14;
const PLAIN_FONT = `${Chart.defaults.font.size}px ${Chart.defaults.font.family}`;

/** @param {string} text */
function widthOfText(text) {
  const context = /** @type {CanvasRenderingContext2D} */ (element('canvas').getContext('2d'));
  context.font = PLAIN_FONT;
  return context.measureText(text).width;
}

/**
 * A series looks the same in every chart.
 * @param {Experiment} experiment
 * @param {string} label
 */
function seriesStyle(experiment, label) {
  if (experiment.isBound(label))
    return {
      label: 'belady, the bound',
      borderColor: INK,
      backgroundColor: INK,
      pointStyle: 'crossRot',
      borderDash: [7, 4]
    };
  const index = experiment.labels.indexOf(label);
  const colour = SERIES_COLOURS[index % SERIES_COLOURS.length];
  const pointStyle = SERIES_MARKERS[index % SERIES_MARKERS.length];
  return {
    label: shortened(label, label.endsWith(' (invalid)') ? 200 : 40),
    borderColor: colour,
    backgroundColor: colour,
    pointStyle
  };
}

/**
 * @param {string} figure
 * @param {number} [least] The least that it must reach, besides the data.
 */
function figureAxis(figure, least) {
  return {
    beginAtZero: true,
    suggestedMax: least,
    title: {display: true, text: figureName(figure)},
    grid: {color: '#e9ecf0'},
    ticks: {maxTicksLimit: 8, callback: (/** @type {number} */ value) => inBrief(figure, value)},
  };
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {string} colour
 * @param {...number[]} lines Each is x1, y1, x2, y2.
 */
function strokeLines(context, colour, ...lines) {
  context.strokeStyle = colour;
  context.lineWidth = 1.5;
  context.beginPath();
  for (const [x1, y1, x2, y2] of lines) {
    context.moveTo(x1, y1);
    context.lineTo(x2, y2);
  }
  context.stroke();
}

/**
 * @param {string} figure
 * @param {number} value
 * @param {number|null} [interval]
 */
function withInterval(figure, value, interval) {
  return inFull(figure, value) + (interval ? ` ± ${inFull(figure, interval)}` : '');
}

/**
 * @typedef {object} Plot
 * @property {string} type
 * @property {string} title
 * @property {string[]} remarks Those that are not empty make the subtitle.
 * @property {object} data
 * @property {object} options
 * @property {boolean} hasLegend
 * @property {object} tooltip Its callbacks.
 * @property {(chart: Chart) => void} [annotate] Draws over the data.
 */

/**
 * The headings are on the canvas, and its background is opaque, so that a saved picture is complete.
 * @param {HTMLElement} stage
 * @param {Plot} plot
 */
function drawPlot(stage, {type, title, remarks, data, options, hasLegend, tooltip, annotate}) {
  const subtitle = remarks.filter(Boolean).join(' · ');
  const isTooLong = widthOfText(subtitle) > stage.clientWidth;
  const canvas = stage.appendChild(element('canvas'));
  canvas.setAttribute('role', 'img');
  canvas.setAttribute('aria-label', `${title}. ${subtitle}`);
  const plugins = {
    title: {display: true, text: title, align: 'start', font: {size: 19}, padding: {top: 4, bottom: 4}},
    subtitle: {
      display: true,
      text: isTooLong ? remarks.filter(Boolean) : subtitle,
      align: 'start',
      color: FAINT_INK,
      padding: {bottom: 16}
    },
    legend: {
      display: hasLegend,
      position: stage.clientWidth > 700 ? 'right' : 'bottom',
      labels: {usePointStyle: true, boxWidth: 9, boxHeight: 9, padding: 12}
    },
    tooltip: {callbacks: tooltip},
  };
  const marks = {
    id: 'marks',
    beforeDraw(/** @type {Chart} */ {ctx, width, height}) {
      ctx.fillStyle = '#fff';
      ctx.fillRect(0, 0, width, height);
    },
    afterDatasetsDraw(/** @type {Chart} */ chart) {
      chart.ctx.save();
      annotate?.(chart);
      chart.ctx.restore();
    },
  };
  // Twice the pixels keep a saved picture sharp on a slide.
  const common = {
    animation: false,
    maintainAspectRatio: false,
    devicePixelRatio: Math.max(2, devicePixelRatio)
  };
  new Chart(canvas, {type, data, options: {...common, ...options, plugins}, plugins: [marks]});
}
