// Draws a network as SVG, with load on its links and copies at its nodes. It needs only this folder,
// and no style sheet. Names are only ever set as text.
'use strict';

/**
 * What is drawn on nodes or on links.
 * @typedef {object} Measure
 * @property {string} name
 * @property {number[]} values In the order of the topology's nodes or links.
 * @property {number} most The value that gets the largest mark.
 * @property {(value: number) => string} format
 */

/**
 * @typedef {object} Drawing
 * @property {number} width
 * @property {number} height
 * @property {string} [title]
 * @property {string} [subtitle]
 * @property {Measure} [load] Of links.
 * @property {Measure} [copies] Of nodes.
 * @property {string[]} [details] For each node, more to show under the pointer.
 * @property {boolean} [isLive] Writes figures on the marks that have room for them.
 * @property {boolean[]} [nodesDown]
 * @property {boolean[]} [linksDown]
 * @property {{name: string, values: boolean[]}} [ringed] Nodes to draw a ring round, and what that means.
 * @property {string} [description] For those who cannot see it, if the title does not say.
 */

const MOST_NAMES = 60;
const RING_GAP = 4;
const FONT_FAMILY = 'system-ui, Helvetica, Arial, sans-serif';

/** @type {WeakMap<Topology, Layout>} */
const layouts = new WeakMap();

/**
 * The layout is kept for as long as the same topology object is passed, so drawing it again is quick.
 * @param {Topology} topology
 * @param {Drawing} drawing
 */
function drawTopology(topology, drawing) {
  const {width, height, title = '', subtitle = '', description = title} = drawing;
  const layout = layouts.get(topology) ?? layOut(topology);
  layouts.set(topology, layout);
  // Marks shrink as the network grows.
  const unit = Math.max(0.8, Math.min(7, Math.sqrt(width * height / topology.nodes.length) / 14));
  const key = drawKey(topology, drawing, unit);
  const [left, top] = [Math.min(48, width / 16), title ? 84 : 32];
  const box = {left, top, width: Math.max(1, width - 2 * left), height: Math.max(1, key.top - 48 - top)};
  const radii = topology.nodes.map(({role}) => radiusOf(role, role === 'client' ? 0 : 1, unit));
  const places = spreadOut(fitted(layout, box), radii, box);
  const font = {'font-family': FONT_FAMILY, 'font-size': 13, 'fill': '#1f2933'};
  return svgElement(
      'svg', {viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': description, ...font},
      svgElement('rect', {width, height, fill: '#fff'}),
      svgElement('text', {'x': 0, 'y': 24, 'font-size': 19, 'font-weight': 'bold'}, title),
      svgElement('text', {'x': 0, 'y': 46, 'font-size': 14, 'fill': '#52606d'}, subtitle),
      drawLinks(topology, layout, places, drawing, unit), drawNodes(topology, places, drawing, unit),
      drawNames(topology, layout, places, drawing, unit), drawLoads(layout, places, drawing), key.group);
}

/**
 * @param {Layout} layout
 * @param {{left: number, top: number, width: number, height: number}} frame
 */
function fitted({places, stretch}, frame) {
  const {left, top, width, height} = extentOf(places);
  const [across, down] = [frame.width / (width || 1e-9), frame.height / (height || 1e-9)];
  const [scaleX, scaleY] = [Math.min(across, down * stretch), Math.min(down, across * stretch)];
  return places.map(({x, y}) => ({
                      x: frame.left + frame.width / 2 + (x - left - width / 2) * scaleX,
                      y: frame.top + frame.height / 2 + (y - top - height / 2) * scaleY,
                    }));
}

/**
 * @param {Measure|undefined} measure
 * @param {number} index
 */
function shareAt(measure, index) { return measure?.most ? measure.values[index] / measure.most : 0; }

/**
 * @param {Topology} topology
 * @param {Layout} layout
 * @param {Place[]} places
 * @param {Drawing} drawing
 * @param {number} unit
 */
function drawLinks({links}, {edges}, places, {load, linksDown, isLive}, unit) {
  const group = svgElement('g', {class: 'links'});
  for (const index of [...links.keys()].sort((a, b) => shareAt(load, a) - shareAt(load, b))) {
    const [from, to] = edges[index]?.map(node => places[node]) ?? [];
    if (!from) continue;
    const isDown = linksDown?.[index];
    const carried = isDown ? ': down' : load ? `: ${load.format(load.values[index])}` : '';
    const style = isDown ? BROKEN_LINK_STYLE : linkStyle(shareAt(load, index), unit, isLive);
    group.append(svgElement(
        'line', {x1: from.x, y1: from.y, x2: to.x, y2: to.y, ...style},
        svgElement('title', {}, `${links[index].a} – ${links[index].b}${carried}`)));
  }
  return group;
}

/**
 * The nodes' indices: origins, then those with the most copies, and clients last.
 * @param {TopologyNode[]} nodes
 * @param {Measure|undefined} copies
 */
function byProminence(nodes, copies) {
  const ranks = nodes.map(({role}, i) => role === 'origin' ? 2 : role === 'client' ? -1 : shareAt(copies, i));
  return [...nodes.keys()].sort((a, b) => ranks[b] - ranks[a]);
}

/**
 * @param {Topology} topology
 * @param {Place[]} places
 * @param {Drawing} drawing
 * @param {number} unit
 */
function drawNodes({nodes}, places, {copies, details, nodesDown, ringed, isLive}, unit) {
  const group = svgElement('g', {class: 'nodes'});
  for (const index of byProminence(nodes, copies).reverse()) {
    const {name, role} = nodes[index];
    const [place, share] = [places[index], shareAt(copies, index)];
    const mark = nodesDown?.[index] ? downMark(place, unit) : nodeMark(role, place, share, unit);
    if (ringed?.values[index]) group.append(ringMark(place, radiusOf(role, share, unit) + RING_GAP));
    mark.append(svgElement('title', {}, `${name} (${role})\n${details?.[index] ?? ''}`.trimEnd()));
    group.append(mark);
    const count = isLive && copies && share > 0 ? copies.format(copies.values[index]) : '';
    if (count && count.length * 3.8 < radiusOf(role, share, unit) - 2) {
      const style = {'fill': '#fff', 'font-size': 12, 'text-anchor': 'middle', 'pointer-events': 'none'};
      group.append(svgElement('text', {x: place.x, y: place.y + 4, ...style}, count));
    }
  }
  return group;
}

/**
 * Names the most prominent nodes, each where it covers no other name and no other large mark.
 * @param {Topology} topology
 * @param {Layout} layout
 * @param {Place[]} places
 * @param {Drawing} drawing
 * @param {number} unit
 */
function drawNames({nodes}, {edges}, places, {copies, ringed, width}, unit) {
  const halo = {'stroke': '#fff', 'stroke-width': 3, 'stroke-linejoin': 'round', 'paint-order': 'stroke'};
  const group = svgElement('g', {'class': 'names', 'text-anchor': 'middle', 'font-size': 12, ...halo});
  const named = byProminence(nodes, copies).slice(0, nodes.length > 3 * MOST_NAMES ? 12 : MOST_NAMES);
  const radii = nodes.map(
      ({role}, index) =>
          radiusOf(role, shareAt(copies, index), unit) + (ringed?.values[index] ? RING_GAP : 0));
  // Boxes, by their middle and half their size.
  const taken = (nodes.length > 3 * MOST_NAMES ? named : [
                  ...nodes.keys()
                ]).map(index => ({...places[index], w: radii[index], h: radii[index]}));
  const ruler = /** @type {CanvasRenderingContext2D} */ (element('canvas').getContext('2d'));
  ruler.font = `12px ${FONT_FAMILY}`;
  for (const index of named) {
    const name = shortened(nodes[index].name, 20);
    const [{x, y}, w, h, gap] =
        [places[index], ruler.measureText(name).width / 2 + 1.5, 7.5, radii[index] + 3];
    const sides = clearestSides(index, places, edges)
                      .map(side => ({x: x + side.x * (gap + w), y: y + side.y * (gap + h)}));
    const isClear = (/** @type {Place} */ at) => taken.every(
        other => Math.abs(other.x - at.x) > other.w + w || Math.abs(other.y - at.y) > other.h + h);
    const box = sides.find(at => at.x >= w && at.x <= width - w && isClear(at));
    if (!box) continue;
    taken.push({...box, w, h});
    group.append(svgElement('text', {x: box.x, y: box.y + 4}, name));
  }
  return group;
}

/**
 * Writes each link's load near its middle, or none if any would crowd another or a node.
 * @param {Layout} layout
 * @param {Place[]} places
 * @param {Drawing} drawing
 */
function drawLoads({edges}, places, {load, linksDown, isLive}) {
  const group = svgElement('g', {'class': 'loads', 'text-anchor': 'middle', 'font-size': 11});
  if (!isLive || !load || edges.length > MOST_NAMES) return group;
  const taken = places.map(place => ({...place, h: 30}));
  for (const [index, edge] of edges.entries()) {
    if (!edge || linksDown?.[index]) continue;
    const [from, to] = edge.map(node => places[node]);
    const spots = [0.5, 0.38, 0.62].map(
        way => ({x: from.x + (to.x - from.x) * way, y: from.y + (to.y - from.y) * way}));
    const spot = spots.find(
        ({x, y}) => taken.every(other => Math.abs(other.x - x) > 60 || Math.abs(other.y - y) > other.h));
    if (!spot) return '';
    taken.push({...spot, h: 16});
    const text = load.format(load.values[index]);
    const width = text.length * 6 + 8;
    const plate =
        {x: spot.x - width / 2, y: spot.y - 8, width, height: 16, rx: 8, fill: '#fff', stroke: '#e1e5ea'};
    group.append(svgElement('rect', plate), svgElement('text', {x: spot.x, y: spot.y + 4}, text));
  }
  return group;
}
