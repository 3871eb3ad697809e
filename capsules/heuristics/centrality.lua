-- Keep a copy in the most central cache below the node that answered; of equals, the nearest to the client.
-- After Chai et al., "Cache 'Less for More' in Information-Centric Networks".
return {
  name = "centrality",
  on_request = function(node, request)
    if not node.can_cache then return end
    local notes = request.notes
    if node.centrality > (notes.most or -1) then notes.most, notes.at = node.centrality, request.caches_passed end
  end,
  on_data = function(node, data)
    if node.can_cache and data.notes.at == data.caches_left then
      node:store(data)
      data.notes = nil
    end
  end,
}
