// The page. All that the reader chooses is kept in the URL's fragment, and the page is drawn from that:
//   chart        curve, compare, cdf, box, sweep, time, topology or table: shows it alone, filling the window
//   figure       such as cost or hit_ratio
//   time-figure  the figure over time, if it is to differ
//   cdf          latency_ms or observed.NAME: the measure whose distribution is drawn
//   point        the point of the sweep, counted from 1
//   x            the swept key along the sweep chart; the others stay as at the point
//   heuristic    the label of the result that is drawn on the topology
'use strict';

/**
 * @typedef {{figure: string, timeFigure: string, distribution: string, point: Point, key: string, result:
 * Result}} Choice
 */

/**
 * @typedef {object} Panel
 * @property {string} id
 * @property {string} lack Why it cannot be drawn, or nothing.
 * @property {(stage: HTMLElement, experiment: Experiment, choice: Choice) => void} draw
 * @property {Node|string} [control]
 */

/** @param {Record<string, string>} [changes] */
function fragment(changes = {}) {
  const settings = new URLSearchParams(location.hash.slice(1));
  for (const [name, value] of Object.entries(changes)) settings.set(name, value);
  return settings;
}

/**
 * What the fragment asks for, with defaults for what it leaves out or gets wrong.
 * @param {Experiment} experiment
 * @returns {Choice}
 */
function readChoice({data, curve, figures, timeFigures, points, varyingKeys}) {
  const asked = fragment();
  /** @type {(offered: string[], ...wanted: (string|null)[]) => string} */
  const pick = (offered, ...wanted) =>
      wanted.find(name => name !== null && offered.includes(name)) ?? offered[0];
  const point = points[Number(asked.get('point')) - 1] ?? points[0];
  return {
    figure: pick(figures, asked.get('figure'), data.figure ?? null, curve ? 'hit_ratio' : null) ?? 'cost',
    timeFigure:
        pick(timeFigures, asked.get('time-figure'), asked.get('figure'), data.figure ?? null, 'origin_load'),
    distribution: pick(distributionsAt(point), asked.get('cdf')),
    point,
    key: pick(varyingKeys, asked.get('x')),
    result: point.results.find(result => result.label === asked.get('heuristic')) ?? point.results[0],
  };
}

/**
 * A menu that changes one setting of the fragment, or nothing if there is no choice.
 * @param {string} label
 * @param {string} setting
 * @param {string[]} values
 * @param {string} chosen
 * @param {(value: string) => string} nameOf
 */
function menu(label, setting, values, chosen, nameOf = value => value) {
  if (values.length < 2) return '';
  const options = values.map(value => element('option', {value, selected: value === chosen}, nameOf(value)));
  const select = element('select', {id: `choose-${setting}`}, ...options);
  select.onchange = () => location.replace(`#${fragment({[setting]: select.value})}`);
  return element('label', {}, label, select);
}

/**
 * @param {Experiment} experiment
 * @param {Choice} choice
 * @returns {Panel[]}
 */
function panelsFor({data, curve, varyingKeys, timeFigures}, {point, key, result, timeFigure, distribution}) {
  return [
    {
      id: 'curve',
      lack: curve?.sizeKey ? '' : 'These results have no miss-ratio curve.',
      draw: data.figure ? drawSizes : drawMissRatio
    },
    {id: 'compare', lack: '', draw: drawComparison},
    {
      id: 'cdf',
      lack: distribution ? '' : 'These results have no latencies, and nothing was observed.',
      draw: drawCdf,
      control: menu('Distribution of', 'cdf', distributionsAt(point), distribution, figureName),
    },
    {
      id: 'box',
      lack: varyingKeys.includes('trace.file') ? '' : 'These results have no sweep over trace.file.',
      draw: drawBoxes
    },
    {
      id: 'sweep',
      lack: varyingKeys.length > 0 ? '' : 'These results have no sweep.',
      draw: drawSweep,
      control: menu('Along', 'x', varyingKeys, key),
    },
    {
      id: 'time',
      lack: point.results.some(each => each.timeline?.length) ? '' : 'These results have no timeline.',
      draw: drawTimeline,
      control: menu('Over time', 'time-figure', timeFigures, timeFigure, figureName),
    },
    {
      id: 'topology',
      lack: (result.topology ?? data.topology)?.nodes.length ? '' : 'These results have no topology.',
      draw: drawNetwork,
      control: menu('Heuristic', 'heuristic', point.results.map(each => each.label), result.label),
    },
    {id: 'table', lack: '', draw: drawTable},
  ];
}

/**
 * Saves the drawing in `stage`: a chart as PNG, and a topology as SVG.
 * @param {HTMLElement} stage
 * @param {string} name
 */
function saveDrawing(stage, name) {
  const drawing = stage.firstElementChild;
  if (drawing instanceof HTMLCanvasElement) {
    element('a', {href: drawing.toDataURL(), download: `${name}.png`}).click();
  } else if (drawing) {
    const source = encodeURIComponent(new XMLSerializer().serializeToString(drawing));
    element('a', {href: `data:image/svg+xml,${source}`, download: `${name}.svg`}).click();
  }
}

/** @param {Panel} panel */
function addPanel({id, control = '', lack}) {
  const stage = element('div', {className: 'stage'}, ...lack ? [lack] : []);
  const save =
      element('button', {onclick: () => saveDrawing(stage, id)}, id === 'topology' ? 'Save SVG' : 'Save PNG');
  const alone = element('a', {href: `#${fragment({chart: id})}`}, 'Show alone');
  const tools = element('div', {className: 'tools'}, control, alone, id === 'table' ? '' : save);
  byId('panels').append(element('section', {id}, tools, stage));
  return stage;
}

/**
 * @param {Experiment} experiment
 * @param {Choice} choice
 */
function drawControls(experiment, {figure, point}) {
  const {figures, points} = experiment;
  const numbers = points.map((_, index) => String(index + 1));
  byId('controls')
      .replaceChildren(
          menu('Figure', 'figure', figures, figure, figureName),
          menu(
              'Point', 'point', numbers, numbers[points.indexOf(point)],
              n => experiment.describe(points[+n - 1])));
}

/** @param {Experiment} experiment */
function drawPage(experiment) {
  const [focused, scrolled] = [document.activeElement?.id, scrollY];
  const choice = readChoice(experiment);
  const panels = panelsFor(experiment, choice);
  const alone = panels.find(panel => panel.id === fragment().get('chart'));
  document.body.classList.toggle('alone', Boolean(alone));
  for (const chart of Object.values(Chart.instances)) chart.destroy();
  byId('panels').replaceChildren();
  drawControls(experiment, choice);
  for (const panel of alone ? [alone] : panels.filter(each => !each.lack)) {
    const stage = addPanel(panel);
    if (!panel.lack) panel.draw(stage, experiment, choice);
  }
  // The menu that was just used has been replaced.
  if (focused) document.getElementById(focused)?.focus({preventScroll: true});
  scrollTo(0, scrolled);
}

/** @param {Results} data */
function drawHeader({title, command, seeds = [], notes = []}) {
  if (title) document.title = title;
  byId('header').append(
      element('h1', {}, title || document.title),
      command ? element('p', {}, element('code', {}, command)) : '',
      seeds.length > 0 ? element('p', {}, `${seeds.length > 1 ? 'Seeds' : 'Seed'} ${seeds.join(', ')}`) : '',
      element('ul', {}, ...notes.map(note => element('li', {}, note))));
}

try {
  const experiment = new Experiment(JSON.parse(byId('results').textContent ?? ''));
  drawHeader(experiment.data);
  if (experiment.points.length === 0) throw new Error('there are none');
  drawPage(experiment);
  addEventListener('hashchange', () => drawPage(experiment));
} catch (error) {
  const reason = error instanceof Error ? error.message : String(error);
  byId('panels').replaceChildren(element('p', {id: 'failure'}, `The results cannot be shown: ${reason}`));
}
