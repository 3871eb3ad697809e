// The tables of pages, nodes and links.
'use strict';

const STATE_NAMES = new Map([
  ['asked', 'being asked…'],
  ['silent', 'not answering'],
  ['out-of-reach', 'out of reach'],
]);

/** @param {number} bytes */
function perSecond(bytes) { return `${inBytes(Math.round(bytes))}/s`; }

/** @param {number} rate */
function inRate(rate) { return rate < 10 ? SHORT.format(Math.round(rate * 10) / 10) : WHOLE.format(rate); }

/** @param {...(Node|string)} content */
function numberCell(...content) { return element('td', {}, ...content); }

/**
 * @param {string} text
 * @param {Node|string} content
 */
function textCell(text, content = text) { return element('td', {className: 'text', title: text}, content); }

/**
 * @param {string[]} headings Those of columns of text start with "<".
 * @param {HTMLElement[]} rows
 */
function tableOf(headings, rows) {
  const cells = headings.map(
      name => element(
          'th', {scope: 'col', className: name.startsWith('<') ? 'text' : ''}, name.replace('<', '')));
  return element(
      'table', {}, element('thead', {}, element('tr', {}, ...cells)), element('tbody', {}, ...rows));
}

/**
 * A page's link chooses it, or lets it go again. It never leads to the URL itself.
 * @param {BusyPage[]} pages
 * @param {string} chosen
 */
function pageTable(pages, chosen) {
  if (pages.length === 0) return element('p', {}, 'No node holds a page yet.');
  // A host that they all share is said once.
  const host = pages[0].url.split('/')[0];
  const common = pages.every(({url}) => url.startsWith(`${host}/`)) ? host : '';
  const rows = pages.map(({url, size, hits, holders}) => {
    const href = `#${new URLSearchParams(url === chosen ? {} : {page: url})}`;
    return element(
        'tr', {className: url === chosen ? 'chosen' : ''},
        textCell(url, element('a', {href}, url.slice(common.length))), numberCell(WHOLE.format(hits)),
        numberCell(inBytes(size)), numberCell(String(holders.length)),
        textCell(holders.sort(byName).join(', ')));
  });
  return tableOf([`<${common || 'URL'}`, 'Hits', 'Size', 'Copies', '<Held by'], rows);
}

/** @param {MissedPage[]} pages */
function missedTable(pages) {
  if (pages.length === 0) return element('p', {}, 'No request has gone to a server yet.');
  const rows = pages.map(
      ({url, misses, reason, because}) => element(
          'tr', {}, textCell(url), numberCell(WHOLE.format(misses)), textCell(reason), textCell(because)));
  return tableOf(['<URL', 'Misses', '<Reason', '<Because'], rows);
}

/** @param {Overlay} overlay */
function serverTable(overlay) {
  const rows = overlay.statuses().flatMap(
      ({name, servers, rules}) => servers.map(
          server => element(
              'tr', {className: server.up ? '' : 'bad'},
              textCell(server.group ? `${server.site} (${server.group})` : server.site),
              textCell(rules[server.site]?.name ?? '–'), textCell(`from ${name}`, server.address),
              textCell(server.last_failure, server.up ? 'up' : 'down'),
              numberCell(WHOLE.format(server.failures)))));
  if (rows.length === 0) return element('p', {}, 'No node that answers has told of its servers.');
  return tableOf(['<Site', '<Rules', '<Server', '<Health', 'Failures'], rows);
}

/** @param {Overlay} overlay */
function diskTable(overlay) {
  const rows = overlay.statuses().flatMap(({name, disk}) => {
    if (!disk) return [];
    const fromDisk = overlay.rate(name, ({counters}) => counters.disk_hits);
    const fromMemory = Math.max(overlay.rate(name, ({counters}) => counters.hits) - fromDisk, 0);
    const fill = element('meter', {value: disk.used / disk.size, title: `of ${inBytes(disk.size)}`});
    const state = disk.restoring ? 'reading its index' : 'ready';
    return element(
        'tr', {className: disk.failure ? 'bad' : ''}, textCell(name),
        textCell(disk.failure, disk.failure ? 'failing' : state), numberCell(inBytes(disk.used), fill),
        numberCell(inBytes(disk.memory_used)), numberCell(inRate(fromMemory)), numberCell(inRate(fromDisk)),
        numberCell(disk.write_amplification.toFixed(2)));
  });
  return tableOf(
      ['<Node', '<State', 'Disk', 'Memory', 'Memory hits/s', 'Disk hits/s', 'Write amplification'], rows);
}

/** @param {Overlay} overlay */
function nodeTable(overlay) {
  const roles = [...ROLE_COLOURS.keys()];
  const rankOf = (/** @type {SeenNode} */ node) => roles.indexOf(overlay.roleOf(node));
  const rows = [...overlay.survey.nodes].sort((a, b) => rankOf(a) - rankOf(b)).map(node => {
    if (!node.sighting) {
      const state = element('td', {className: 'text', colSpan: 6}, STATE_NAMES.get(node.state) ?? node.state);
      return element('tr', {className: isDown(node) ? 'bad' : ''}, textCell(node.name), state);
    }
    const {heuristic, sites, cache} = node.sighting.status;
    const faults = [heuristic, ...Object.values(sites)].reduce((sum, each) => sum + each.faults, 0);
    const rate = (/** @type {string} */ name) =>
        inRate(overlay.rate(node.name, ({counters}) => counters[name]));
    const fill = element(
        'meter', {value: cache.bytes / (cache.capacity || 1), title: `of ${inBytes(cache.capacity)}`});
    return element(
        'tr', {}, textCell(node.name), textCell(heuristic.name, shortened(heuristic.name, 24)),
        element('td', {className: faults > 0 ? 'bad' : ''}, WHOLE.format(faults)),
        numberCell(rate('requests')), numberCell(rate('hits')),
        numberCell(cache.capacity > 0 ? WHOLE.format(cache.objects) : '–'),
        cache.capacity > 0 ? numberCell(inBytes(cache.bytes), fill) : numberCell('–'));
  });
  return tableOf(['<Node', '<Heuristic', 'Faults', 'Requests/s', 'Hits/s', 'Pages', 'Cache'], rows);
}

/**
 * Each link is written in the direction that carries more.
 * @param {Link[]} links
 */
function linkTable(links) {
  if (links.length === 0) return element('p', {}, 'This node has no links.');
  const rows = links.map(({a, b, isDown, toA, toB}) => {
    const ends = (toA > toB ? [b, a] : [a, b]).map(name => textCell(name));
    if (isDown) return element('tr', {className: 'bad'}, ...ends, numberCell('down'), numberCell());
    return element(
        'tr', {}, ...ends, numberCell(perSecond(Math.max(toA, toB))),
        numberCell(perSecond(Math.min(toA, toB))));
  });
  return tableOf(['<From', '<To', 'Traffic', 'Back'], rows);
}
