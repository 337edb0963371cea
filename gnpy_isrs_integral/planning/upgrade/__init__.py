"""What more bands buy on a network, and the files of each plan. See "How a plan is made" in docs/upgrade.md.

`study` runs the whole comparison. `planner` designs today's network, and drafts each plan's files from it: `new_band`
finds a band's channels and equipment, and `sites` writes them into the topology. `services` and `site_list` then
compare each plan with today's network.
"""
