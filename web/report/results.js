// The results that html_report is given, and how they are grouped for drawing.
'use strict';

/**
 * Proven if the bound equals the cost.
 * @typedef {{cost: number, bound: number, method: string}} Optimum
 */

/**
 * One heuristic at one point of the sweep. Each further number in it is a figure: a mean over the seeds.
 * @typedef {object} Result
 * @property {string} label Names the series, and is unique within a point.
 * @property {string} [eviction]
 * @property {boolean} [invalid] A program was switched off for its faults.
 * @property {Record<string, string>} [point] The value of each swept key.
 * @property {Record<string, number>} [ci95] Half-widths, by figure.
 * @property {Record<string, Record<string, number>>} [observed] By name: `count`, `mean` and so on.
 * @property {Record<string, number[]>} [percentiles] From 0 to 100, of `latency_ms` and each `observed.NAME`.
 * @property {Optimum} [optimum]
 * @property {{name: string, requests: number, hits: number, objects: number, bytes: number}[]} [nodes]
 * @property {{a: string, b: string, bytes: number}[]} [links] Like `nodes`, of the first seed.
 * @property {{time_s: number}[]} [timeline] Each further number in a sample is a figure.
 * @property {Topology} [topology] Where the sweep changes it.
 */

/**
 * @typedef {object} Results
 * @property {number} format 1
 * @property {string} [title]
 * @property {string} [command]
 * @property {number[]} [seeds]
 * @property {string[]} [sweep] The swept keys.
 * @property {string[]} [notes]
 * @property {Result[]} results
 * @property {Topology} [topology]
 * @property {Results} [curve] For one cache, or for advice: the same, swept over the size.
 * @property {string} [figure] The one that advice is about.
 */

/**
 * `values` are in the order of the swept keys.
 * @typedef {{values: string[], results: Result[], optimum?: Optimum}} Point
 */

class Experiment {
  /** @param {Results} data */
  constructor(data) {
    if (data?.format !== 1 || !Array.isArray(data.results)) throw new Error('they are not in format 1');
    this.data = data;
    for (const result of data.results) {
      result.label += result.invalid ? ' (invalid)' : '';
      for (const [name, summary] of Object.entries(result.observed ?? {})) {
        for (const key of ['count', 'sum', 'mean', 'p50', 'p90', 'p99'])
          Reflect.set(result, `observed.${name}.${key}`, summary[key]);
      }
    }
    this.keys = data.sweep ?? [];
    this.seeds = data.seeds ?? [];
    this.labels = [...new Set(data.results.map(result => result.label))];
    this.figures = figuresIn(data.results);
    this.timeFigures = figuresIn(data.results.flatMap(result => result.timeline ?? []));
    this.timeFigures = this.timeFigures.filter(figure => figure !== 'time_s');
    this.points = this.findPoints();
    this.varyingKeys =
        this.keys.filter((_, i) => new Set(this.points.map(point => point.values[i])).size > 1);
    /** @type {Experiment|undefined} */
    this.curve = data.curve && new Experiment(data.curve);
    const caches = data.topology?.nodes.filter(node => node.role === 'cache') ?? [];
    this.sizeKey = this.varyingKeys.find(key => key === 'cache' || key === 'cache_objects');
    if (this.sizeKey && caches.length === 1) this.curve = this;
  }

  /**
   * Whether a series is that of Belady's rule, which is drawn as a bound.
   * @param {string} label
   */
  isBound(label) {
    return this.data.results.some(each => each.label === label && each.eviction === 'belady');
  }

  findPoints() {
    /** @type {Map<string, Point>} */
    const points = new Map();
    for (const result of this.data.results) {
      const values = this.keys.map(key => String(result.point?.[key] ?? ''));
      const point = points.get(JSON.stringify(values)) ?? {values, results: []};
      points.set(JSON.stringify(values), point);
      point.results.push(result);
      point.optimum ??= result.optimum;
    }
    return [...points.values()];
  }

  /**
   * @param {Point} point
   * @param {string} [without] A key to leave out.
   */
  describe(point, without) {
    return this.keys.flatMap((key, i) => key === without ? [] : `${key} = ${point.values[i]}`).join(', ');
  }

  /**
   * The points that differ from `point` in nothing but `key`.
   * @param {Point} point
   * @param {string} key
   */
  along(point, key) {
    return this.points.filter(other => this.describe(other, key) === this.describe(point, key));
  }

  /**
   * What whiskers on this figure mean, if it has any.
   * @param {string} figure
   */
  describeIntervals(figure) {
    const hasAny = this.data.results.some(result => numberIn(result.ci95, figure) !== null);
    return hasAny ? `mean of ${this.seeds.length} seeds with 95% confidence intervals` : '';
  }
}

/** @param {Optimum} optimum */
function isProven(optimum) { return !(optimum.bound < optimum.cost); }

/** @param {Optimum} optimum */
function gapOf(optimum) { return percent(1 - optimum.bound / optimum.cost); }

/**
 * How far a cost is above the optimum: a range, if that is known only to lie between a bound and a cost.
 * @param {number} cost
 * @param {Optimum} optimum
 */
function excessOver(cost, optimum) {
  const over = (/** @type {number} */ base) =>
      `${cost < base ? '−' : '+'}${percent(Math.abs(cost / base - 1))}`;
  if (optimum.cost <= 0) return '';
  if (isProven(optimum) || over(optimum.cost) === over(optimum.bound)) return over(optimum.cost);
  return optimum.bound > 0 ? `${over(optimum.cost)} to ${over(optimum.bound)}` :
                             `${over(optimum.cost)} or more`;
}
