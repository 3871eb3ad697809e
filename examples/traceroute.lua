-- Shows the way to a node, with the round trip to each node on it:
--   hopcache send examples/traceroute.lua --testbed FILE --via NODE --to NODE
-- The first run's times include the fetching of this program, hop by hop.
return {
  name = "traceroute",
  capsules = {
    -- Runs at every node on the way, and sends a report back from each.
    start = function(node, probe)
      probe.notes.sent = probe.notes.sent or node.now
      node:send("report", probe.source, { hop = probe.hops, sent = probe.notes.sent })
    end,
    report = function(node, report)
      if not report.arrived then return end
      local milliseconds = 1000 * (node.now - report.notes.sent)
      node:deliver(string.format("%d  %s  %.1f ms", report.notes.hop, report.source, milliseconds))
    end,
  },
}
