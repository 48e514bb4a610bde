"""`gridtempo view`: a report in a browser that follows its run.

`follower` turns a results folder into pages, and `server` hands the latest to browsers. No request reaches the folder.
"""
