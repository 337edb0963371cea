"""Fibre models, which turn what a user knows of a fibre into its loss, dispersion, area and γ over frequency.

An equipment entry chooses a model by a key of its `wideband` object, as in `"wideband": {"preset": "g652d"}`.
docs/fibre-models.md describes each one for users. Nothing here knows GNPy: `plugin/config/wideband.py` calls the
models.

The models:

    presets.py      typical fibres of the ITU-T classes
    datasheet.py    a handful of numbers, through which `fits.py` draws physical curves
    table/          measured values, in a file or inline; `overlay.py` lays them over another model
    step_index.py   the mode solver, for a core's diameter and index step
    hollow_core.py  a fibre in which the light travels in air

What goes with them:

    curves.py        `FibreCurves`, which every model returns, and the tools to build one
    silica.py        the loss and the dispersion of typical glass fibre
    quantities.py    the names, units and limits of what a user can give
    plausibility.py  errors and warnings for values that are hardly meant
    missing_data.py  warnings for light at wavelengths where the fibre's data cannot hold
    raman_gain.py    a measured Raman spectrum, which may stand beside a model

To add a model:

1. Write a function of two arguments that returns a `FibreCurves`. The first is the value of the model's key, as it
   stands in the JSON file and not yet checked. The second is the folder from which the names of files start. Give the
   curves that the model knows, in SI units, and GNPy's own stand in for the others. `presets.py` is a short example.

       def my_fibre(value: object, folder: Path) -> FibreCurves:
           area = number_in("my_fibre", value, 20, 200) * UM2
           return FibreCurves(band_of(1260, 1675), area=partial(np.full_like, fill_value=area))

2. Raise a `ModelError` for a bad value, and call `warn_accuracy` for a doubtful one. The plugin says which entry it is.

3. Register the function in `pyproject.toml`, under the key that users will write, and install the package again. A
   model in another package is registered in that package's own file, in the same way.

       [project.entry-points."gnpy.fiber_models"]
       my_fibre = "gnpy_isrs_integral.fibre.my_fibre:my_fibre"

4. Describe the model in docs/fibre-models.md. If it ships with the plugin, add its key to `WIDEBAND_KEYS` in
   `plugin/reading/older_files.py`, so that a user who forgets `wideband` around it is told.

The models here build their curves from `functools.partial` and not from lambdas, so that the curves can be pickled
with a network. A model whose curves cannot be pickled is called again when the network is unpickled.
"""
