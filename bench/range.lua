-- For wrk: a part of a page.
wrk.headers["Range"] = "bytes=4096-5119"
