"""GNPy's fibres, amplifiers, pumps and receivers, with what the plugin adds to them.

The plugin makes no subclass of an element. It keeps its own data on GNPy's object (`setup.py`), and the modules here
are functions of such objects. In names, `fiber` is GNPy's element and `fibre` is the model's set of curves.
"""
