// What the page knows of the overlay: the answers to GET /overlay, and the rates that follow from them.
'use strict';

/**
 * These are parts of a node's status, which docs/commands.md describes.
 * @typedef {object} Heuristic
 * @property {string} name
 * @property {string} fingerprint
 * @property {Record<string, string>} parameters
 * @property {number} faults
 * @property {string} last_fault
 * @property {boolean} disabled
 *
 * @typedef {{site: string, group: string, address: string, up: boolean, failures: number, last_failure:
 * string}} Server
 *
 * @typedef {object} Status
 * @property {number} pid
 * @property {Heuristic} heuristic
 * @property {Record<string, Heuristic>} sites
 * @property {{objects: number, bytes: number, capacity: number}} cache
 * @property {Record<string, number>} received_bytes
 * @property {Record<string, number>} counters
 * @property {Record<string, {name: string, lacking: boolean}>} rules
 * @property {Server[]} servers
 * @property {Disk|null} disk
 */

/**
 * @typedef {object} Disk
 * @property {number} size
 * @property {number} used
 * @property {number} memory_used
 * @property {number} write_amplification
 * @property {boolean} restoring
 * @property {string} failure
 */

/**
 * These are the answer to GET /overlay, which docs/watching.md describes.
 * @typedef {{clock_ms: number, edge: boolean, status: Status}} Sighting
 * @typedef {{name: string, state: string, links: string[], sites: string[], sighting?: Sighting}} SeenNode
 * @typedef {{url: string, size: number, hits: number, holders: string[]}} BusyPage
 * @typedef {{url: string, misses: number, reason: string, because: string}} MissedPage
 * @typedef {{url: string, holders: string[], complete: boolean, error?: string}} SoughtPage
 *
 * @typedef {object} Survey
 * @property {number} format
 * @property {string} node
 * @property {SeenNode[]} nodes
 * @property {number} left_out
 * @property {BusyPage[]} pages
 * @property {MissedPage[]} missed
 * @property {SoughtPage} [sought]
 */

/**
 * @typedef {{a: string, b: string, isDown: boolean, toA: number, toB: number}} Link Rates are in bytes a
 * second.
 * @typedef {{time: number, share: number|null, heuristic: Heuristic|undefined}} Moment
 */

/** Rates are over this many of a node's latest sightings. */
const SIGHTINGS_IN_A_RATE = 4;
const HISTORY_MS = 10 * 60 * 1000;
const byName = new Intl.Collator('en', {numeric: true}).compare;

class Overlay {
  /** @type {Survey} */
  survey = {format: 1, node: '', nodes: [], left_out: 0, pages: [], missed: []};
  /** @type {Topology} The same object for as long as nodes and links stay, so that its layout is kept. */
  topology = {nodes: [], links: []};
  /** @type {Link[]} */
  links = [];
  /** @type {Moment[]} */
  history = [];
  /** @type {Map<string, Sighting[]>} */
  sightings = new Map();

  /**
   * @param {Survey} survey
   * @param {number} time
   */
  take(survey, time) {
    survey.nodes.sort((a, b) => byName(a.name, b.name));
    this.survey = survey;
    this.sightings = new Map(survey.nodes.map(node => [node.name, this.sightingsWith(node)]));
    this.links = this.findLinks();
    const topology = {
      nodes: survey.nodes.map(node => ({name: node.name, role: this.roleOf(node)})),
      links: this.links.map(({a, b}) => ({a, b})),
    };
    if (JSON.stringify(topology) !== JSON.stringify(this.topology)) this.topology = topology;
    this.history = this.history.filter(moment => moment.time > time - HISTORY_MS);
    this.history.push({time, share: this.originShare(), heuristic: this.heuristics()[0]?.heuristic});
  }

  /**
   * A node that has restarted counts from nothing, so its rates start again.
   * @param {SeenNode} node
   */
  sightingsWith({name, sighting}) {
    if (!sighting) return [];
    const earlier =
        (this.sightings.get(name) ?? [])
            .filter(
                ({clock_ms, status}) => clock_ms < sighting.clock_ms && status.pid === sighting.status.pid &&
                    status.counters.requests <= sighting.status.counters.requests);
    return [...earlier, sighting].slice(-SIGHTINGS_IN_A_RATE);
  }

  /** @param {SeenNode} node */
  roleOf({name, sites, sighting}) {
    if (sites.length > 0) return 'origin';
    if (!sighting) return this.topology.nodes.find(node => node.name === name)?.role ?? 'cache';
    return sighting.edge ? 'edge' : sighting.status.cache.capacity > 0 ? 'cache' : 'router';
  }

  /** A link that neither end lists any more is known from the traffic that it has carried. */
  findLinks() {
    const nodes = new Map(this.survey.nodes.map(node => [node.name, node]));
    const lists = (/** @type {string} */ a, /** @type {string} */ b) =>
        nodes.get(a)?.state !== 'out-of-reach' && nodes.get(a)?.links.includes(b);
    const flow = (/** @type {string} */ from, /** @type {string} */ to) =>
        this.rate(to, ({received_bytes: received}) => Object.hasOwn(received, from) ? received[from] : 0);
    /** @type {Map<string, Link>} */
    const links = new Map();
    for (const node of nodes.values()) {
      for (const other of [...node.links, ...Object.keys(node.sighting?.status.received_bytes ?? {})]) {
        if (!nodes.has(other)) continue;
        const [a, b] = [node.name, other].sort(byName);
        links.set(
            `${a} ${b}`, {a, b, isDown: !lists(a, b) || !lists(b, a), toA: flow(b, a), toB: flow(a, b)});
      }
    }
    return [...links.values()].sort((one, other) => byName(one.a, other.a) || byName(one.b, other.b));
  }

  /**
   * How much a figure grows in a second, by the node's own clock.
   * @param {string} name
   * @param {(status: Status) => number} figure
   */
  rate(name, figure) {
    const sightings = this.sightings.get(name) ?? [];
    if (sightings.length < 2) return 0;
    const [first, last] = [sightings[0], sightings[sightings.length - 1]];
    return Math.max(0, figure(last.status) - figure(first.status)) * 1000 / (last.clock_ms - first.clock_ms);
  }

  /** @param {string} counter */
  totalRate(counter) {
    return this.survey.nodes.reduce(
        (sum, {name}) => sum + this.rate(name, status => status.counters[counter]), 0);
  }

  /** Each request ends at one node: in its cache, in a fetch that is under way, or at a server. */
  requestRate() {
    return this.totalRate('hits') + this.totalRate('collapsed') + this.totalRate('server_requests');
  }

  /** Null without requests, without an origin node, and until every node in reach has told its rates. */
  originShare() {
    const hasRates = (/** @type {SeenNode} */ node) => (this.sightings.get(node.name) ?? []).length > 1;
    const {nodes} = this.survey;
    const isKnown = nodes.some(node => node.sites.length > 0 && hasRates(node)) &&
        nodes.every(node => isDown(node) || hasRates(node));
    return isKnown && this.requestRate() > 0 ? this.totalRate('server_requests') / this.requestRate() : null;
  }

  /** Those of the nodes that answer. */
  statuses() {
    return this.survey.nodes.flatMap(({name, sighting}) => sighting ? [{...sighting.status, name}] : []);
  }

  /** What runs for sites without a heuristic of their own, the most widespread first. */
  heuristics() {
    const groups = groupsOf(this.statuses(), status => status.heuristic.fingerprint);
    return groups.map(group => ({heuristic: group[0].heuristic, nodes: group.map(status => status.name)}));
  }
}

/**
 * The largest first.
 * @template Item
 * @param {Item[]} items
 * @param {(item: Item) => string} keyOf
 */
function groupsOf(items, keyOf) {
  /** @type {Map<string, Item[]>} */
  const groups = new Map();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return [...groups.values()].sort((a, b) => b.length - a.length);
}

/** @param {SeenNode} node */
function isDown({state}) { return state === 'out-of-reach' || state === 'silent'; }
