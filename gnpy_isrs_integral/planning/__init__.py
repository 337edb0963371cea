"""The work behind the commands that answer a planner's questions. docs/planning.md gives the rules.

- `path_report` is `gnpy-isrs report`: one path's modes, and where its noise is made.
- `survey` is `gnpy-isrs network`: every pair of transceivers at full load, and requests under their real load.
- `upgrade` is `gnpy-isrs upgrade`: what more bands buy.
- `simulated_path` prepares a path for `gnpy-isrs validate`.
"""
