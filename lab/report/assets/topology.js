// Draws a network as SVG, with load on its links and copies at its nodes. It needs only layout.js, and no
// style sheet. Names are only ever set as text.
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
 */

const ROLE_COLOURS =
    new Map([['origin', '#1f2933'], ['cache', '#0072b2'], ['router', '#7b8794'], ['client', '#009e73']]);
const MOST_NAMES = 60;

/** @type {WeakMap<Topology, Layout>} */
const layouts = new WeakMap();

/**
 * The layout is kept for as long as the same topology object is passed, so drawing it again is quick.
 * @param {Topology} topology
 * @param {Drawing} drawing
 */
function drawTopology(topology, drawing) {
  const {width, height, title = '', subtitle = ''} = drawing;
  const layout = layouts.get(topology) ?? layOut(topology);
  layouts.set(topology, layout);
  const places = fitted(
      layout, {left: 48, top: title ? 84 : 32, width: width - 96, height: height - (title ? 172 : 120)});
  // Marks shrink as the network grows.
  const unit = Math.max(0.8, Math.min(7, Math.sqrt(width * height / topology.nodes.length) / 14));
  const font = {'font-family': 'system-ui, Helvetica, Arial, sans-serif', 'font-size': 13, 'fill': '#1f2933'};
  return svgElement(
      'svg', {viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': title, ...font},
      svgElement('rect', {width, height, fill: '#fff'}),
      svgElement('text', {'x': 0, 'y': 24, 'font-size': 19, 'font-weight': 'bold'}, title),
      svgElement('text', {'x': 0, 'y': 46, 'font-size': 14, 'fill': '#52606d'}, subtitle),
      drawLinks(topology, layout, places, drawing, unit), drawNodes(topology, places, drawing, unit),
      drawNames(topology, layout, places, drawing, unit), drawKey(topology, drawing, unit));
}

/**
 * @param {string} tag
 * @param {Record<string, string|number>} attributes
 * @param {...(Node|string)} children
 */
function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) {
    made.setAttribute(name, String(typeof value === 'number' ? Math.round(value * 100) / 100 : value));
  }
  made.append(...children);
  return made;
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
 * Roots keep lightly loaded links apart from idle ones.
 * @param {number} share
 * @param {number} unit
 */
function linkStyle(share, unit) {
  const heat = Math.sqrt(share);
  const stroke =
      share > 0 ? `hsl(${Math.round(42 - 42 * heat)}, 85%, ${Math.round(68 - 30 * heat)}%)` : '#cbd2d9';
  return {stroke, 'stroke-width': 0.5 + unit / 8 + heat * (4 + unit), 'stroke-linecap': 'round'};
}

/**
 * @param {string} role
 * @param {number} share
 * @param {number} unit
 */
function radiusOf(role, share, unit) {
  if (role === 'origin') return 5 + unit;
  return unit * (role === 'client' ? 0.75 : 1) + Math.sqrt(share) * (2 + 1.6 * unit);
}

/**
 * A cache is hollow until it holds something.
 * @param {string} role
 * @param {Place} place
 * @param {number} share
 * @param {number} unit
 */
function nodeMark(role, {x, y}, share, unit) {
  const r = radiusOf(role, share, unit);
  const colour = ROLE_COLOURS.get(role) ?? '#7b8794';
  const isHollow = role === 'cache' && share === 0;
  const style = {
    'fill': isHollow ? '#fff' : colour,
    'stroke': isHollow ? colour : '#fff',
    'stroke-width': 0.3 + unit / 6
  };
  return role === 'origin' ? svgElement('rect', {x: x - r, y: y - r, width: 2 * r, height: 2 * r, ...style}) :
                             svgElement('circle', {cx: x, cy: y, r, ...style});
}

/**
 * @param {Topology} topology
 * @param {Layout} layout
 * @param {Place[]} places
 * @param {Drawing} drawing
 * @param {number} unit
 */
function drawLinks({links}, {edges}, places, {load}, unit) {
  const group = svgElement('g', {class: 'links'});
  for (const index of [...links.keys()].sort((a, b) => shareAt(load, a) - shareAt(load, b))) {
    const [from, to] = edges[index]?.map(node => places[node]) ?? [];
    if (!from) continue;
    const carried = load ? `: ${load.format(load.values[index])}` : '';
    group.append(svgElement(
        'line', {x1: from.x, y1: from.y, x2: to.x, y2: to.y, ...linkStyle(shareAt(load, index), unit)},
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
function drawNodes({nodes}, places, {copies, details}, unit) {
  const group = svgElement('g', {class: 'nodes'});
  for (const index of byProminence(nodes, copies).reverse()) {
    const {name, role} = nodes[index];
    const mark = nodeMark(role, places[index], shareAt(copies, index), unit);
    mark.append(svgElement('title', {}, `${name} (${role})\n${details?.[index] ?? ''}`.trimEnd()));
    group.append(mark);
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
function drawNames({nodes}, {edges}, places, {copies, width}, unit) {
  const halo = {'stroke': '#fff', 'stroke-width': 3, 'stroke-linejoin': 'round', 'paint-order': 'stroke'};
  const group = svgElement('g', {'class': 'names', 'text-anchor': 'middle', 'font-size': 12, ...halo});
  const named = byProminence(nodes, copies).slice(0, nodes.length > 3 * MOST_NAMES ? 12 : MOST_NAMES);
  const radii = nodes.map(({role}, index) => radiusOf(role, shareAt(copies, index), unit));
  // Boxes, by their middle and half their size.
  const taken = named.map(index => ({...places[index], w: radii[index], h: radii[index]}));
  for (const index of named) {
    const letters = [...nodes[index].name];
    const name = letters.length > 20 ? `${letters.slice(0, 19).join('')}…` : nodes[index].name;
    const [{x, y}, w, h, gap] = [places[index], name.length * 3.6, 7, radii[index] + 3];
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
 * @param {Topology} topology
 * @param {Drawing} drawing
 * @param {number} unit
 */
function drawKey({nodes}, {load, copies, width, height}, unit) {
  const group = svgElement('g', {class: 'key'});
  let x = 0;
  /** @type {(text: string, room?: number, mark?: SVGElement) => void} */
  const add = (text, room = 0, mark) => {
    group.append(mark ?? '', svgElement('text', {x: x + room, y: 4, fill: '#52606d'}, text));
    x += room + text.length * 7 + 14;
  };
  for (const role of ROLE_COLOURS.keys()) {
    if (nodes.some(node => node.role === role)) add(role, 24, nodeMark(role, {x: x + 11, y: 0}, 0, 4.5));
  }
  if (copies?.most) {
    const r = radiusOf('cache', 1, unit);
    add(`${copies.name}: ${copies.format(copies.most)}`, 2 * r + 6,
        nodeMark('cache', {x: x + r, y: 0}, 1, unit));
  }
  if (load?.most) {
    add(`${load.name}:`);
    for (const share of [0.01, 0.1, 1]) {
      add(load.format(load.most * share), 34,
          svgElement('line', {x1: x, x2: x + 24, ...linkStyle(share, unit)}));
    }
  }
  group.setAttribute('transform', `translate(0 ${height - 24}) scale(${Math.min(1, width / x)})`);
  return group;
}
