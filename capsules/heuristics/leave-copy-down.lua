-- Keep a copy in the first cache below the node that answered.
return {
  name = "leave-copy-down",
  on_data = function(node, data)
    if data.caches_passed == 0 then node:store(data) end
  end,
}
