-- For wrk: a visitor whom trackers have marked.
wrk.headers["Cookie"] = "_ga=GA1.2.1187413.1700000000; _gid=GA1.2.9917.1700000000; _fbp=fb.1.1700000000.4711"
