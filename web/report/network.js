// Puts one result's link load and copies on the topology drawing.
'use strict';

/**
 * Marks are to the same scale for every heuristic at the point, so that their drawings can be compared.
 * @param {HTMLElement} stage
 * @param {Experiment} experiment
 * @param {Choice} choice
 */
function drawNetwork(stage, experiment, {point, result}) {
  const topology = result.topology ?? experiment.data.topology;
  if (!topology) return;
  const nodes = new Map(result.nodes?.map(node => [node.name, node]));
  const counts = topology.nodes.map(node => nodes.get(node.name));
  const copies = {
    name: 'copies held',
    values: counts.map(node => node?.objects ?? 0),
    most: point.results.flatMap(each => each.nodes ?? [])
              .reduce((most, node) => Math.max(most, node.objects), 0),
    format: WHOLE.format,
  };
  const endsOf = (/** @type {{a: string, b: string}} */ {a, b}) => JSON.stringify([a, b].sort());
  const carried = new Map(result.links?.map(link => [endsOf(link), link.bytes]));
  const load = {
    name: 'link load',
    values: topology.links.map(link => carried.get(endsOf(link)) ?? 0),
    most:
        point.results.flatMap(each => each.links ?? []).reduce((most, link) => Math.max(most, link.bytes), 0),
    format: inBytes,
  };
  const isMeasured = result.nodes || result.links;
  const seed = isMeasured && experiment.seeds.length > 1 ? `seed ${experiment.seeds[0]}` : '';
  const drawing = {
    title: isMeasured ? `Link load and copies: ${shortened(result.label, 60)}` : 'Topology',
    subtitle: [experiment.describe(point), `${WHOLE.format(counts.length)} nodes`, seed].filter(Boolean).join(
        ' · '),
    copies: result.nodes && copies,
    load: result.links && load,
    details: counts.map(node => node ? describeCounts(node) : ''),
  };
  const draw = () => stage.replaceChildren(
      drawTopology(topology, {...drawing, width: stage.clientWidth, height: stage.clientHeight}));
  draw();
  new ResizeObserver(() => stage.isConnected && draw()).observe(stage);
}

/** @param {NonNullable<Result['nodes']>[number]} node */
function describeCounts({requests, hits, objects, bytes}) {
  const [asked, answered, held] = [requests, hits, objects].map(count => WHOLE.format(count));
  return `requests: ${asked}\nhits: ${answered}\ncopies: ${held} (${inBytes(bytes)})`;
}
