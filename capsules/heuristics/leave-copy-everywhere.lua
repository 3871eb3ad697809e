-- Keep a copy in every cache that a page passes.
return {
  name = "leave-copy-everywhere",
  on_data = function(node, data)
    node:store(data)
  end,
}
