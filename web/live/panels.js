// Fills the page from what is known of the overlay.
'use strict';

const MOST_TROUBLES = 8;

/**
 * @param {Overlay} overlay
 * @param {string} chosen The URL whose holders are shown, or nothing.
 */
function drawPanels(overlay, chosen) {
  const {pages, sought} = overlay.survey;
  const busy = pages.find(page => page.url === chosen);
  const found = busy ? {...busy, complete: true} : sought;
  refresh(byId('figures'), ...headlines(overlay));
  refresh(byId('troubles'), ...troubles(overlay).map(text => element('li', {}, text)));
  refresh(byId('pages'), pageTable(pages, found?.url ?? ''));
  refresh(byId('holders'), ...found ? describeHolders(found) : []);
  refresh(byId('missed'), missedTable(overlay.survey.missed));
  refresh(byId('servers'), serverTable(overlay));
  byId('disk-list').hidden = !overlay.statuses().some(({disk}) => disk);
  refresh(byId('disks'), diskTable(overlay));
  refresh(byId('nodes'), nodeTable(overlay));
  refresh(byId('links'), linkTable(overlay.links));
  // The drawings come last, since they take the room that the rest has left.
  const timeline = byId('timeline');
  refresh(timeline, drawTimeline(overlay.history, timeline.clientWidth, timeline.clientHeight));
  drawMap(byId('topology'), overlay, found?.holders);
}

/**
 * @param {number} count
 * @param {string} noun
 */
function counted(count, noun) { return `${WHOLE.format(count)} ${noun}${count === 1 ? '' : 's'}`; }

/** @param {string[]} names */
function someOf(names) {
  return names.length > 8 ? `${names.slice(0, 6).join(', ')} and ${names.length - 6} more` : names.join(', ');
}

/** @param {Heuristic} heuristic */
function identify({name, fingerprint}) { return `${name} (${fingerprint.slice(0, 12)})`; }

/** @param {Overlay} overlay */
function headlines(overlay) {
  /** @type {(name: string, value: string, remarks: string[], isBad?: boolean) => HTMLElement} */
  const tile = (name, value, remarks, isBad = false) => element(
      'div', {}, element('dt', {}, name), element('dd', {className: isBad ? 'bad' : '', title: value}, value),
      ...remarks.map(remark => element('dd', {title: remark}, remark)));
  const {nodes} = overlay.survey;
  const statuses = overlay.statuses();
  const total = (/** @type {(status: Status) => number} */ figure) =>
      statuses.reduce((sum, status) => sum + figure(status), 0);

  const {heuristic} = overlay.heuristics()[0];
  const faults = total(status => status.heuristic.faults);
  const parameters = Object.entries(heuristic.parameters).map(([name, value]) => `${name}=${value}`);
  const about = [heuristic.fingerprint.slice(0, 12), counted(faults, 'fault'), ...parameters].join(' · ');
  const sites = new Set(statuses.flatMap(
      status => Object.entries(status.sites).map(([site, own]) => `${site} runs ${identify(own)}`)));
  const linksUp = overlay.links.filter(link => !link.isDown).length;
  const share = overlay.originShare();
  const traffic = overlay.links.reduce((sum, link) => sum + link.toA + link.toB, 0);
  return [
    tile('Heuristic', heuristic.name, [about, ...sites], faults > 0),
    tile(
        'Nodes answering', `${statuses.length} of ${nodes.length}`,
        [`${linksUp} of ${counted(overlay.links.length, 'link')} up`], nodes.some(isDown)),
    tile('Requests a second', inRate(overlay.requestRate()), [`${perSecond(traffic)} on links`]),
    tile(
        'Origin\'s share', share === null ? '–' : `${WHOLE.format(share * 100)}%`,
        [`${inRate(overlay.totalRate('server_requests'))}/s to servers`]),
    tile(
        'Copies held', WHOLE.format(total(status => status.cache.objects)),
        [`${inBytes(total(status => status.cache.bytes))} of ${
            inBytes(total(status => status.cache.capacity))}`]),
  ];
}

/**
 * One line for each thing that is wrong, however many nodes it concerns.
 * @param {Overlay} overlay
 */
function troubles(overlay) {
  const {node, nodes, left_out} = overlay.survey;
  const unseen = left_out > 0 ? [`This page leaves out ${counted(left_out, 'node')}.`] : [];
  const lost = groupsOf(nodes.filter(isDown), each => each.state).map(group => {
    const names = someOf(group.map(each => each.name));
    return group[0].state === 'silent' ? `No answer from ${names}.` : `No route from ${node} to ${names}.`;
  });
  const strays = overlay.heuristics().slice(1).map(
      ({heuristic, nodes: names}) => `Another heuristic, ${identify(heuristic)}, runs on ${someOf(names)}.`);
  const faulty = overlay.statuses().flatMap(({name, heuristic, sites}) => {
    const own = new Map([heuristic, ...Object.values(sites)].map(each => [each.fingerprint, each]));
    return [...own.values()].filter(each => each.faults > 0).map(each => ({...each, node: name}));
  });
  const faults =
      groupsOf(faulty, each => `${each.fingerprint} ${each.disabled} ${each.last_fault}`).map(group => {
        const [{name, disabled, last_fault}] = group;
        const count = counted(group.reduce((sum, each) => sum + each.faults, 0), 'fault');
        const where =
            `${someOf(group.map(each => each.node))}${disabled ? ', and is no longer called there' : ''}`;
        return `${name} has had ${count} on ${where}. The last: ${last_fault}`;
      });
  const ejected = overlay.statuses().flatMap(
      ({name, servers}) =>
          servers.filter(server => !server.up)
              .map(server => `${name} finds the server ${server.address} down: it ${server.last_failure}.`));
  const unruled = overlay.statuses().flatMap(
      ({name, rules}) => Object.keys(rules)
                             .filter(site => rules[site].lacking)
                             .map(site => `${name} lacks the rules of ${site}, and serves nothing of it.`));
  const diskless = overlay.statuses().flatMap(
      ({name, disk}) => disk?.failure ? [`${name} goes on from memory: ${disk.failure}.`] : []);
  const all =
      [...unseen, ...lost, ...ejected, ...diskless, ...unruled, ...failures(overlay), ...strays, ...faults];
  return all.length > MOST_TROUBLES ?
      [...all.slice(0, MOST_TROUBLES), `${all.length - MOST_TROUBLES} more.`] :
      all;
}

/**
 * Each cause of failure has a counter of its own.
 * @param {Overlay} overlay
 */
function failures(overlay) {
  const statuses = overlay.statuses();
  return Object.keys(statuses[0].counters)
      .filter(counter => counter.startsWith('failed_'))
      .flatMap(counter => {
        const names = statuses.map(({name}) => name)
                          .filter(name => overlay.rate(name, ({counters}) => counters[counter]) > 0);
        const rate = inRate(overlay.totalRate(counter));
        return names.length > 0 ?
            [`Requests are failing at ${someOf(names)}: ${counter}, ${rate} a second.`] :
            [];
      });
}

/** @param {SoughtPage} page */
function describeHolders({url, holders, complete, error}) {
  if (error) return [element('span', {className: 'bad'}, error)];
  const held = holders.length > 0 ? ` is held by ${holders.sort(byName).join(', ')}.` :
                                    ' is held by no node that answers.';
  return [element('span', {className: 'chosen'}, url), complete ? held : ' is being looked for…'];
}

/**
 * @param {HTMLElement} stage
 * @param {Overlay} overlay
 * @param {string[]|undefined} holders
 */
function drawMap(stage, overlay, holders) {
  const {nodes} = overlay.survey;
  /** @type {(name: string, values: number[], format: Measure['format']) => Measure} */
  const measure = (name, values, format) => ({name, values, format, most: Math.max(0, ...values)});
  const details = nodes.map(({name, state, sighting}) => {
    if (!sighting) return STATE_NAMES.get(state) ?? state;
    const {objects, bytes} = sighting.status.cache;
    const [asked, answered] =
        ['requests', 'hits'].map(key => inRate(overlay.rate(name, ({counters}) => counters[key])));
    return `requests: ${asked}/s\nhits: ${answered}/s\ncopies: ${WHOLE.format(objects)} (${inBytes(bytes)})`;
  });
  refresh(
      stage, drawTopology(overlay.topology, {
        width: stage.clientWidth,
        height: stage.clientHeight,
        description: 'The overlay. The tables of nodes and links have the same figures.',
        load: measure('traffic', overlay.links.map(link => link.isDown ? 0 : link.toA + link.toB), perSecond),
        copies: measure('copies', nodes.map(node => node.sighting?.status.cache.objects ?? 0), WHOLE.format),
        isLive: true,
        nodesDown: nodes.map(isDown),
        linksDown: overlay.links.map(link => link.isDown),
        ringed: holders && {name: 'holds the page', values: nodes.map(node => holders.includes(node.name))},
        details,
      }));
}
