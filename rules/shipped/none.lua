-- Changes nothing. Load it to switch a site's rules off.
return { name = "none" }
