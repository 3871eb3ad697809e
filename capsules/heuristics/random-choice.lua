-- Keep a copy in one cache below the node that answered, each as likely as the others.
return {
  name = "random-choice",
  on_data = function(node, data)
    if not node.can_cache then return end
    if data.caches_passed == 0 then data.notes.at = math.random(0, data.caches_left) end
    if data.notes.at == data.caches_left then
      node:store(data)
      data.notes = nil
    end
  end,
}
