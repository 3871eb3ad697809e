// Every figure of every result, point by point.
'use strict';

/**
 * As many tables, one below another, as it takes for each to fit the page.
 * @param {HTMLElement} stage
 * @param {Experiment} experiment
 */
function drawTable(stage, experiment) {
  for (let rest = experiment.figures; rest.length > 0;) {
    let count = rest.length;
    let table = stage.appendChild(tableOf(experiment, rest));
    while (count > 1 && table.offsetWidth > stage.clientWidth) {
      count = Math.max(1, Math.min(count - 1, Math.ceil(count * stage.clientWidth / table.offsetWidth)));
      table.remove();
      table = stage.appendChild(tableOf(experiment, rest.slice(0, count)));
    }
    rest = rest.slice(count);
  }
}

/**
 * @param {Experiment} experiment
 * @param {string[]} figures
 */
function tableOf(experiment, figures) {
  const hasOptimum = figures.includes('cost') && experiment.points.some(point => point.optimum);
  const columns = figures.flatMap(
      figure => figure === 'cost' && hasOptimum ? ['Cost', 'Over the optimum'] : figureName(figure));
  const headings = ['Heuristic', ...columns].map(name => element('th', {scope: 'col'}, name));
  const table = element('table', {}, element('thead', {}, element('tr', {}, ...headings)));
  for (const point of experiment.points) {
    const body = table.appendChild(element('tbody'));
    if (experiment.keys.length > 0) {
      const heading =
          element('th', {scope: 'rowgroup', colSpan: columns.length + 1}, experiment.describe(point));
      body.append(element('tr', {}, heading));
    }
    for (const result of point.results) {
      const cells = figures.flatMap(figure => {
        const cell = figureCell(result, figure);
        return figure === 'cost' && hasOptimum ? [cell, excessCell(result, point.optimum)] : cell;
      });
      body.append(
          element('tr', {}, element('th', {scope: 'row', title: result.label}, result.label), ...cells));
    }
    if (hasOptimum && point.optimum) body.append(optimumRow(point.optimum, columns.length));
  }
  return table;
}

/**
 * @param {Result} result
 * @param {string} figure
 */
function figureCell(result, figure) {
  const [value, interval] = [numberIn(result, figure), numberIn(result.ci95, figure)];
  const margin = interval ? element('small', {}, ` ± ${inFull(figure, interval)}`) : '';
  return element('td', {}, value === null ? '–' : inFull(figure, value), margin);
}

/**
 * @param {Result} result
 * @param {Optimum|undefined} optimum
 */
function excessCell(result, optimum) {
  const cost = numberIn(result, 'cost');
  return element('td', {}, (optimum && cost !== null && excessOver(cost, optimum)) || '–');
}

/**
 * @param {Optimum} optimum
 * @param {number} columns
 */
function optimumRow(optimum, columns) {
  const method = optimum.method === 'tree' ? 'tree programme' : String(optimum.method).replace('-', ' ');
  const remark = isProven(optimum) ?
      `proven by the ${method}` :
      `not proven: bound ${inFull('cost', optimum.bound)}, gap ${gapOf(optimum)}`;
  const rest = element('td', {colSpan: columns - 1}, remark);
  rest.style.textAlign = 'left';
  const name = element('th', {scope: 'row'}, isProven(optimum) ? 'optimum' : 'best placement found');
  return element('tr', {className: 'optimum'}, name, element('td', {}, inFull('cost', optimum.cost)), rest);
}
