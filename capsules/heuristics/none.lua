-- Keep nothing new. Pages that are held already stay until they are evicted.
return { name = "none" }
