// The marks of a topology drawing, and the key to them.
'use strict';

const ROLE_COLOURS = new Map([
  ['origin', '#1f2933'],
  ['cache', '#0072b2'],
  ['router', '#7b8794'],
  ['edge', '#009e73'],
  ['client', '#009e73'],
]);
const ALARM_COLOUR = '#c81e1e';
const CHOICE_COLOUR = '#8e44ad';
const BROKEN_LINK_STYLE = {
  'stroke': '#7b8794',
  'stroke-width': 1.5,
  'stroke-dasharray': '3 5'
};

/**
 * Roots keep lightly loaded links apart from idle ones.
 * @param {number} share
 * @param {number} unit
 * @param {boolean} [isLive] Red is then kept for what is wrong.
 */
function linkStyle(share, unit, isLive) {
  const heat = Math.sqrt(share);
  const [hue, lightness] = isLive ? [46 - 12 * heat, 76 - 20 * heat] : [42 - 42 * heat, 68 - 30 * heat];
  const stroke = share > 0 ? `hsl(${Math.round(hue)}, 85%, ${Math.round(lightness)}%)` : '#cbd2d9';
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
 * A cache or an edge is hollow until it holds something.
 * @param {string} role
 * @param {Place} place
 * @param {number} share
 * @param {number} unit
 */
function nodeMark(role, {x, y}, share, unit) {
  const r = radiusOf(role, share, unit);
  const colour = ROLE_COLOURS.get(role) ?? '#7b8794';
  const isHollow = (role === 'cache' || role === 'edge') && share === 0;
  const style = {
    'fill': isHollow ? '#fff' : colour,
    'stroke': isHollow ? colour : '#fff',
    'stroke-width': 0.3 + unit / 6
  };
  return role === 'origin' ? svgElement('rect', {x: x - r, y: y - r, width: 2 * r, height: 2 * r, ...style}) :
                             svgElement('circle', {cx: x, cy: y, r, ...style});
}

/**
 * A cross, for a node that is down.
 * @param {Place} place
 * @param {number} unit
 */
function downMark({x, y}, unit) {
  const d = `M${x - unit} ${y - unit}l${2 * unit} ${2 * unit}m0 ${- 2 * unit}l${- 2 * unit} ${2 * unit}`;
  return svgElement('path', {d, 'stroke': ALARM_COLOUR, 'stroke-width': unit / 2, 'stroke-linecap': 'round'});
}

/**
 * @param {Place} place
 * @param {number} r
 */
function ringMark({x, y}, r) {
  return svgElement(
      'circle', {'cx': x, 'cy': y, r, 'fill': 'none', 'stroke': CHOICE_COLOUR, 'stroke-width': 3});
}

/**
 * The key stands at the foot of the drawing, in as many rows as it needs.
 * @param {Topology} topology
 * @param {Drawing} drawing
 * @param {number} unit
 */
function drawKey({nodes}, {load, copies, ringed, nodesDown, linksDown, isLive, width, height}, unit) {
  const group = svgElement('g', {class: 'key'});
  const rowHeight = 32;
  let [x, y] = [0, 0];
  /** @type {(text: string, room?: number, mark?: SVGElement, kept?: number) => void} */
  const add = (text, room = 0, mark, kept = 0) => {
    const length = room + text.length * 7;
    if (x > 0 && x + length + kept > width) [x, y] = [0, y + rowHeight];
    const label = svgElement('text', {x: room, y: 4, fill: '#52606d'}, text);
    group.append(svgElement('g', {transform: `translate(${x} ${y})`}, mark ?? '', label));
    x += length + 14;
  };
  const middle = {x: 11, y: 0};
  for (const role of ROLE_COLOURS.keys()) {
    if (nodes.some(node => node.role === role)) add(role, 24, nodeMark(role, middle, 0, 4.5));
  }
  if (nodesDown?.includes(true)) add('not answering', 24, downMark(middle, 5));
  if (linksDown?.includes(true)) add('link down', 30, svgElement('line', {x2: 24, ...BROKEN_LINK_STYLE}));
  if (ringed) add(ringed.name, 24, ringMark(middle, 7));
  if (copies?.most) {
    const r = radiusOf('cache', 1, unit);
    add(`${copies.name}: ${copies.format(copies.most)}`, 2 * r + 6, nodeMark('cache', {x: r, y: 0}, 1, unit));
  }
  if (load?.most) {
    // Its three samples stay in one row with their heading, where there is room for that.
    add(`${load.name}:`, 0, undefined, 340);
    for (const share of [0.01, 0.1, 1]) {
      add(load.format(load.most * share), 36,
          svgElement('line', {x1: 6, x2: 24, ...linkStyle(share, unit, isLive)}));
    }
  }
  group.setAttribute('transform', `translate(0 ${height - 24 - y})`);
  return {group, top: height - 40 - y};
}
