"""The patches: functions that wrap GNPy's own, so that the plugin takes effect without a change to GNPy's files.

- `table.py` has the `@patch` decorator and the table that it fills. Read it first.
- `features/` has the patches that add something to GNPy.
- `fixes/` has those that mend GNPy's own bugs.
- `request_tools.py` has what several patches of path requests share.

A new module of patches must be listed in `PATCH_MODULES` of `plugin/attachment.py`. That list also decides the nesting
where several patches wrap one function.

Every patch must leave GNPy's results alone for input that has none of our keys. Most do so with
`when=plugin_is_active`, or by asking `uses_plugin(element)`.
"""
