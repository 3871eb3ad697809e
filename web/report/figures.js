// What each figure is called, and how its numbers are written.
'use strict';

/** In the order in which they are offered. */
const FIGURE_NAMES = new Map([
  ['cost', 'Cost'],
  ['traffic', 'Traffic'],
  ['hit_ratio', 'Hit ratio'],
  ['byte_hit_ratio', 'Byte hit ratio'],
  ['origin_load', 'Origin load'],
  ['mean_hops', 'Mean hops'],
  ['mean_latency_ms', 'Mean latency (ms)'],
  ['p50_latency_ms', 'Median latency (ms)'],
  ['p90_latency_ms', 'p90 latency (ms)'],
  ['p99_latency_ms', 'p99 latency (ms)'],
]);

/** @param {string} figure */
function figureName(figure) {
  if (figure.startsWith('observed.')) return figure.split('.').slice(1).join(', ');
  const words = figure.replace(/_(ms|s)$/, ' ($1)').replaceAll('_', ' ');
  return FIGURE_NAMES.get(figure) ?? words.charAt(0).toUpperCase() + words.slice(1);
}

/**
 * The keys that have a number in any of the rows, the familiar ones first.
 * @param {object[]} rows
 */
function figuresIn(rows) {
  const found = new Set(rows.flatMap(row => Object.keys(row).filter(key => numberIn(row, key) !== null)));
  return [...new Set([...FIGURE_NAMES.keys(), ...found])].filter(figure => found.has(figure));
}

/**
 * @param {object|undefined} row
 * @param {string} figure
 * @returns {number|null}
 */
function numberIn(row, figure) {
  const value = row && Reflect.get(row, figure);
  return typeof value === 'number' ? value : null;
}

/**
 * For a table or a tooltip.
 * @param {string} figure
 * @param {number} value
 */
function inFull(figure, value) {
  if (figure === 'origin_load' || figure.endsWith('_ratio')) return percent(value);
  return (Math.abs(value) < 1000 ? SHORT : WHOLE).format(value);
}

/**
 * For an axis or a bar.
 * @param {string} figure
 * @param {number} value
 */
function inBrief(figure, value) {
  return Math.abs(value) < 10000 ? inFull(figure, value) : COMPACT.format(value).replace('B', 'G');
}
