// Where a network's nodes go on a plane. The same network always gets the same layout.
'use strict';

/**
 * @typedef {{name: string, role: string, latitude?: number, longitude?: number}} TopologyNode
 * @typedef {{nodes: TopologyNode[], links: {a: string, b: string}[]}} Topology
 * @typedef {{x: number, y: number}} Place
 */

/**
 * Places are in any unit, and in the order of the nodes. `stretch` is how far one axis may be scaled beyond
 * the other to fill a frame. `edges` has the indices of each link's ends, and null if one is unknown.
 * @typedef {{places: Place[], stretch: number, edges: (number[]|null)[]}} Layout
 */

/** Stress layout takes time and memory in the square of this. Larger networks are laid out as trees. */
const MOST_NODES_FOR_STRESS = 1500;
const MOST_LEAVES_IN_A_ROW = 32;

/**
 * @param {Topology} topology
 * @returns {Layout}
 */
function layOut({nodes, links}) {
  const indexOf = new Map(nodes.map((node, index) => [node.name, index]));
  const neighbours = nodes.map(() => /** @type {number[]} */ ([]));
  const edges = links.map(link => {
    const [a, b] = [indexOf.get(link.a), indexOf.get(link.b)];
    if (a === undefined || b === undefined) return null;
    neighbours[a].push(b);
    neighbours[b].push(a);
    return [a, b];
  });
  // Clients are often added to a map that knows nothing of them, and then do not count against it.
  const mostlyOnMap = (/** @type {TopologyNode[]} */ some) => some.filter(isOnMap).length > some.length / 2;
  if (mostlyOnMap(nodes) || mostlyOnMap(nodes.filter(node => node.role !== 'client'))) {
    return {places: placeOnMap(nodes, neighbours), stretch: 1.3, edges};
  }
  const tree = placeAsTree(nodes, neighbours);
  const hasCycles = links.length > nodes.length - tree.roots;
  if (hasCycles && nodes.length <= MOST_NODES_FOR_STRESS) {
    return {places: lessenStress(tree.rings, neighbours), stretch: 1.7, edges};
  }
  const isNarrow = tree.leaves <= MOST_LEAVES_IN_A_ROW;
  return {places: isNarrow ? tree.rows : tree.rings, stretch: isNarrow ? Infinity : 2, edges};
}

/** @param {TopologyNode} node */
function isOnMap(node) { return Number.isFinite(node.latitude) && Number.isFinite(node.longitude); }

/**
 * Searches breadth first, and fills in `depths` wherever it is still negative.
 * @param {number[][]} neighbours
 * @param {number[]} starts
 * @param {Int32Array} depths
 * @param {(node: number, parent: number) => void} [found]
 */
function spread(neighbours, starts, depths, found) {
  const queue = [...starts];
  for (const start of starts) depths[start] = 0;
  for (const node of queue) {
    for (const next of neighbours[node]) {
      if (depths[next] >= 0) continue;
      depths[next] = depths[node] + 1;
      found?.(next, node);
      queue.push(next);
    }
  }
  return queue;
}

/**
 * A node without coordinates goes beside a neighbour, and one with no way to the map goes below it.
 * @param {TopologyNode[]} nodes
 * @param {number[][]} neighbours
 */
function placeOnMap(nodes, neighbours) {
  const known = [...nodes.keys()].filter(index => isOnMap(nodes[index]));
  const middle = known.reduce((sum, index) => sum + Number(nodes[index].latitude), 0) / known.length;
  const narrowing = Math.cos(middle * Math.PI / 180);
  const places = nodes.map(node => ({x: Number(node.longitude) * narrowing, y: -Number(node.latitude)}));
  const {left, bottom, width, height} = extentOf(known.map(index => places[index]));
  const step = (Math.max(width, height) || 1) / 45;
  const depths = new Int32Array(nodes.length).fill(-1);
  const guests = nodes.map(() => 0);
  spread(neighbours, known, depths, (node, host) => {
    const goldenAngle = 2.4;
    const angle = ++guests[host] * goldenAngle;
    places[node] = {x: places[host].x + step * Math.cos(angle), y: places[host].y + step * Math.sin(angle)};
  });
  let strays = 0;
  return places.map((place, i) => depths[i] >= 0 ? place : {x: left + step * strays++, y: bottom + 2 * step});
}

/**
 * Shortest paths from the origin, each subtree as wide as its leaves: in rows, and bent into rings.
 * @param {TopologyNode[]} nodes
 * @param {number[][]} neighbours
 */
function placeAsTree(nodes, neighbours) {
  const depths = new Int32Array(nodes.length).fill(-1);
  const parents = nodes.map(() => -1);
  const origins = [...nodes.keys()].filter(index => nodes[index].role === 'origin');
  const order = [...origins, ...nodes.keys()].flatMap(
      root => depths[root] >= 0 ? [] : spread(neighbours, [root], depths, (node, up) => parents[node] = up));
  const widths = nodes.map(() => 0);
  for (const node of [...order].reverse()) {
    widths[node] ||= 1;
    if (parents[node] >= 0) widths[parents[node]] += widths[node];
  }
  let leaves = 0;
  const nextLeft = nodes.map(() => 0);
  const rows = nodes.map(() => ({x: 0, y: 0}));
  for (const node of order) {
    const parent = parents[node];
    nextLeft[node] = (parent < 0 ? leaves += widths[node] : nextLeft[parent] += widths[node]) - widths[node];
    rows[node] = {x: nextLeft[node] + widths[node] / 2, y: depths[node]};
  }
  const roots = parents.filter(parent => parent < 0).length;
  const rings = rows.map(({x, y}) => {
    // Inner rings get more than their share of the radius, since most nodes are on them.
    const radius = (roots > 1 ? y + 1 : y) ** 0.7;
    return {x: radius * Math.cos(2 * Math.PI * x / leaves), y: radius * Math.sin(2 * Math.PI * x / leaves)};
  });
  return {rows, rings, leaves, roots};
}

/**
 * Stress majorisation: it moves the nodes until their distances on the plane match those in links.
 * @param {Place[]} places
 * @param {number[][]} neighbours
 */
function lessenStress(places, neighbours) {
  const count = places.length;
  const hops = places.map((_, node) => {
    const depths = new Int32Array(count).fill(-1);
    spread(neighbours, [node], depths);
    return depths;
  });
  const apart = Math.ceil(Math.sqrt(count));
  // The nudge breaks symmetries, such as that of nodes on one line.
  const xs = Float64Array.from(places, (place, i) => place.x + Math.sin(i) / 10);
  const ys = Float64Array.from(places, (place, i) => place.y + Math.cos(i) / 10);
  for (let round = Math.min(300, 3e7 / count ** 2); round > 0; --round) {
    for (let i = 0; i < count; ++i) {
      let [x, y, weights] = [0, 0, 0];
      for (let j = 0; j < count; ++j) {
        if (j === i) continue;
        const wanted = hops[i][j] < 0 ? apart : hops[i][j];
        const weight = 1 / (wanted * wanted);
        const dx = xs[i] - xs[j];
        const dy = ys[i] - ys[j];
        const scale = wanted / (Math.sqrt(dx * dx + dy * dy) || 1);
        x += weight * (xs[j] + dx * scale);
        y += weight * (ys[j] + dy * scale);
        weights += weight;
      }
      if (weights > 0) [xs[i], ys[i]] = [x / weights, y / weights];
    }
  }
  return places.map((_, i) => ({x: xs[i], y: ys[i]}));
}

/**
 * The four sides of a node as unit vectors, those that its links keep furthest from first.
 * @param {number} node
 * @param {Place[]} places
 * @param {Layout['edges']} edges
 */
function clearestSides(node, places, edges) {
  const {x, y} = places[node];
  const ends = edges.flatMap(edge => edge?.includes(node) ? places[edge[0] + edge[1] - node] : []);
  const angles = ends.map(end => Math.atan2(end.y - y, end.x - x));
  const crowding = (/** @type {Place} */ side) =>
      Math.max(0.5, ...angles.map(angle => side.x * Math.cos(angle) + side.y * Math.sin(angle)));
  const sides = [{x: 0, y: 1}, {x: 1, y: 0}, {x: -1, y: 0}, {x: 0, y: -1}];
  return sides.sort((a, b) => crowding(a) - crowding(b));
}

/**
 * Moves marks that would cover each other apart, as those of one city on a map do. Large networks stay as
 * they are.
 * @param {Place[]} given
 * @param {number[]} radii
 * @param {{left: number, top: number, width: number, height: number}} box
 */
function spreadOut(given, radii, {left, top, width, height}) {
  const places = given.map(place => ({...place}));
  const crowding = radii.reduce((sum, radius) => sum + (2 * radius) ** 2, 0) / (width * height);
  // The gap is for names, where there is room for them.
  const gap = crowding < 0.12 ? 18 : 2;
  for (let round = 0, moved = places.length <= 300; moved && round < 100; ++round) {
    moved = false;
    for (const [i, one] of places.entries()) {
      for (let j = 0; j < i; ++j) {
        const other = places[j];
        const distance = Math.hypot(one.x - other.x, one.y - other.y);
        const lack = (radii[i] + radii[j] + gap - distance) / 2;
        if (lack < 0.25) continue;
        const angle = distance > 0.01 ? Math.atan2(one.y - other.y, one.x - other.x) : i * 2.4;
        const [dx, dy] = [lack * Math.cos(angle), lack * Math.sin(angle)];
        [one.x, one.y, other.x, other.y] = [one.x + dx, one.y + dy, other.x - dx, other.y - dy];
        moved = true;
      }
      one.x = Math.max(left, Math.min(left + width, one.x));
      one.y = Math.max(top, Math.min(top + height, one.y));
    }
  }
  return places;
}

/** @param {Place[]} places */
function extentOf(places) {
  let [left, right, top, bottom] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const {x, y} of places) {
    [left, right, top, bottom] =
        [Math.min(left, x), Math.max(right, x), Math.min(top, y), Math.max(bottom, y)];
  }
  return {left, top, bottom, width: right - left, height: bottom - top};
}
