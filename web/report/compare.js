// The heuristics side by side at one point, against the optimum.
'use strict';

/** @typedef {{value: number|null, interval: number, text: string}} Bar */

/**
 * @param {HTMLElement} stage
 * @param {Experiment} experiment
 * @param {Choice} choice
 */
function drawComparison(stage, experiment, {point, figure}) {
  const optimum = figure === 'cost' ? point.optimum : undefined;
  const bars = point.results.map(result => barFor(result, figure, optimum));
  const styles = point.results.map(result => seriesStyle(experiment, result.label));
  const furthest = Math.max(optimum?.cost ?? 0, ...bars.map(bar => (bar.value ?? 0) + bar.interval));
  const dataset = {
    data: bars.map(bar => bar.value),
    backgroundColor: styles.map(style => style.backgroundColor),
    maxBarThickness: 56,
    categoryPercentage: 0.8,
  };
  stage.style.setProperty('--bars', String(bars.length));
  drawPlot(stage, {
    type: 'bar',
    title: `${figureName(figure)} by heuristic`,
    remarks: [experiment.describe(point), experiment.describeIntervals(figure), describeOptimum(optimum)],
    data: {labels: styles.map(style => style.label), datasets: [dataset]},
    options: {
      indexAxis: 'y',
      layout: {padding: {right: 16 + Math.max(...bars.map(bar => widthOfText(bar.text)))}},
      scales: {x: figureAxis(figure, furthest), y: {grid: {display: false}, ticks: {autoSkip: false}}},
    },
    hasLegend: false,
    tooltip: {
      label: (/** @type {{raw: number, dataIndex: number}} */ {raw, dataIndex}) =>
          withInterval(figure, raw, bars[dataIndex].interval),
    },
    annotate(chart) {
      if (optimum) markOptimum(chart, optimum);
      bars.forEach((bar, index) => markBar(chart, bar, index));
    },
  });
}

/**
 * @param {Result} result
 * @param {string} figure
 * @param {Optimum|undefined} optimum
 * @returns {Bar}
 */
function barFor(result, figure, optimum) {
  const value = numberIn(result, figure);
  const excess = optimum && value !== null ? excessOver(value, optimum) : '';
  const text = value === null ? '' : inBrief(figure, value) + (excess && ` (${excess})`);
  return {value, interval: numberIn(result.ci95, figure) ?? 0, text};
}

/** @param {Optimum|undefined} optimum */
function describeOptimum(optimum) {
  if (!optimum) return '';
  const [cost, bound] = [inBrief('cost', optimum.cost), inBrief('cost', optimum.bound)];
  if (isProven(optimum)) return `dashed: the optimum, ${cost}`;
  return `shaded: the optimum, not proven (bound ${bound}, best found ${cost}, gap ${gapOf(optimum)})`;
}

/**
 * @param {Chart} chart
 * @param {Optimum} optimum
 */
function markOptimum({ctx, scales, chartArea: {top, bottom}}, optimum) {
  const x = scales.x.getPixelForValue(optimum.cost);
  if (!isProven(optimum)) {
    const bound = scales.x.getPixelForValue(optimum.bound);
    ctx.fillStyle = BOUND_FILL;
    ctx.fillRect(bound, top, x - bound, bottom - top);
    ctx.setLineDash([2, 3]);
    strokeLines(ctx, INK, [bound, top, bound, bottom]);
  }
  ctx.setLineDash([7, 4]);
  strokeLines(ctx, INK, [x, top, x, bottom]);
  ctx.setLineDash([]);
}

/**
 * Draws the whisker on the bar, and its value in a column beside the plot, where nothing crosses it.
 * @param {Chart} chart
 * @param {Bar} bar
 * @param {number} index
 */
function markBar({ctx, scales, chartArea}, {value, interval, text}, index) {
  if (value === null) return;
  const y = scales.y.getPixelForValue(index);
  const [low, high] =
      [Math.max(0, value - interval), value + interval].map(x => scales.x.getPixelForValue(x));
  if (interval > 0)
    strokeLines(ctx, INK, [low, y, high, y], [low, y - 5, low, y + 5], [high, y - 5, high, y + 5]);
  ctx.font = PLAIN_FONT;
  ctx.fillStyle = INK;
  ctx.textBaseline = 'middle';
  ctx.fillText(text, chartArea.right + 12, y);
}
