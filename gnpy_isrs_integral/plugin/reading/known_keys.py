"""The keys that GNPy 3.0 reads at each place in its JSON files, in the legacy form.

A layout maps each key to the layout of its value, or of its value's items if that is a list. `None` stands for a value
that is not looked into. A test holds these tables to GNPy's YANG models.
"""

from collections.abc import Iterator

from ..gnpy_types import Document, Json

KeyLayout = dict[str, "KeyLayout | None"]


def _keys(names: str, **nested: KeyLayout) -> KeyLayout:
    """Return a layout with the plain keys in `names`, which spaces separate, and with the `nested` layouts."""
    return {**dict.fromkeys(names.split()), **nested}


# Topologies

TOPOLOGY = _keys("network_name elements", connections=_keys("from_node to_node"))
METADATA = _keys("", location=_keys("city region latitude longitude"))
_ELEMENT = _keys("uid type type_variety", metadata=METADATA)
_DESIGN = _keys(
    "per_degree_design_bands per_degree_design_bands_targets",
    design_bands=_keys("f_min f_max spacing number-of-channels"),
)
_ROADM = _keys(
    "target_pch_out_db target_psd_out_mWperGHz target_out_mWperSlotWidth",
    restrictions=_keys("preamp_variety_list booster_variety_list"),
)
_ROADM_DEGREES = _keys(
    "per_degree_pch_out_db per_degree_psd_out_mWperGHz per_degree_psd_out_mWperSlotWidth per_degree_power_targets",
    per_degree_impairments=_keys("from_degree to_degree impairment_id"),
)
_FIBRE = _keys(
    "length length_units loss_coef loss_coef_per_frequency att_in con_in con_out pmd_coef ref_frequency ref_wavelength "
    "dispersion dispersion_slope dispersion_per_frequency effective_area gamma raman_coefficient",
    lumped_losses=_keys("position loss"),
)
_PUMPS = _keys("temperature", raman_pumps=_keys("power frequency propagation_direction"))
_SETTINGS = _keys("gain_target tilt_target delta_p in_voa out_voa f_min f_max")

ELEMENTS = {
    "Transceiver": _ELEMENT | _keys("", params=_DESIGN),
    "Roadm": _ELEMENT | _keys("", params=_DESIGN | _ROADM | _ROADM_DEGREES),
    "Fused": _ELEMENT | _keys("", params=_keys("loss")),
    "Fiber": _ELEMENT | _keys("", params=_FIBRE, operational={}),
    "RamanFiber": _ELEMENT | _keys("", params=_FIBRE, operational=_PUMPS),
    "Edfa": _ELEMENT | _keys("", params={}, operational=_SETTINGS),
    "Multiband_amplifier": _ELEMENT
    | _keys("", params=_keys("variety_list"), amplifiers=_keys("type_variety", operational=_SETTINGS)),
}

# Equipment

_FIBRE_TYPE = _keys(
    "type_variety dispersion gamma pmd_coef effective_area loss_coef_ripple ref_frequency ref_wavelength"
)
_MODE = _keys(
    "format other_name OSNR min_spacing bit_rate cost baud_rate tx_osnr roll_off tx_power_dbm detailed_rx "
    "equalization_offset_db tx-channel-power-min-dbm tx-channel-power-max-dbm rx-channel-power-min-dbm "
    "rx-channel-power-max-dbm modulation",
    penalties=_keys("chromatic_dispersion pmd pdl penalty_value"),
)
EQUIPMENT = {
    "Edfa": _keys(
        "type_variety other_name type_def f_min f_max allowed_for_design gain_flatmax gain_min extended_gain_range "
        "p_max raman out_voa_auto in_voa_auto voa_step pmd pdl"
    ),
    "Fiber": _FIBRE_TYPE | _keys("nli_solver wideband"),
    "RamanFiber": _FIBRE_TYPE | _keys("nli_solver wideband raman_efficiency raman_coefficient"),
    "Span": _keys(
        "power_mode delta_power_range_db delta_power_range_dict_db max_length length_units max_loss padding EOL con_in "
        "con_out max_fiber_lineic_loss_for_raman target_extended_gain span_loss_ref power_slope voa_margin voa_step "
        "nli_solver"
    ),
    "Roadm": _ROADM | _keys("type_variety add_drop_osnr pmd pdl roadm-path-impairments"),
    "SI": _keys(
        "type_variety f_min f_max spacing baud_rate roll_off power_dbm power_range_db power_range_dict_db tx_osnr "
        "tx_power_dbm sys_margins use_si_channel_count_for_design"
    ),
    "Transceiver": _keys("type_variety other_name comment", frequency=_keys("min max"), mode=_MODE),
}
# What an `Edfa` entry has besides, by its `type_def`.
AMPLIFIER_MODELS = {
    "variable_gain": _keys("nf_min nf_max default_config_from_json"),
    "fixed_gain": _keys("nf0"),
    "restoring": _keys("nf0"),
    "advanced_model": _keys("advanced_config_from_json"),
    "openroadm": _keys("nf_coef"),
    "dual_stage": _keys("preamp_variety booster_variety"),
    "multi_band": _keys("amplifiers"),
}

# Requests and spectra

_BANDWIDTH = _keys(
    "technology trx_type trx_mode effective-freq-slot spacing max-nb-of-channel output-power tx_power path_bandwidth"
)
REQUEST: KeyLayout = _keys("request-id bidirectional source destination src-tp-id dst-tp-id explicit-route-objects") | {
    "path-constraints": {"te-bandwidth": _BANDWIDTH}
}
PARTITION = _keys("f_min f_max slot_width baud_rate roll_off delta_pdb tx_osnr tx_power_dbm label modulation")

# The top-level keys of the simulation parameters, and of an amplifier's file.
UNCHECKED_FILES = (
    *("nli_params", "raman_params", "f_min", "f_max", "nf_fit_coeff", "nf_ripple", "gain_ripple", "tilt_ripple"),
    *("f_ripple_ref", "dgt"),
)

# GNPy 3.0 still reads these keys, though its YANG models refuse them. Leaving one out would change the results.
UNCHECKED_ON_ELEMENT = {"Edfa": ("variety_list",), "Multiband_amplifier": ("variety_list",)}
UNCHECKED_IN_PARAMS = {
    "Transceiver": ("system_margin",),
    "Roadm": ("add_drop_osnr", "pmd", "pdl", "roadm-path-impairments"),
    "Edfa": (
        *("f_min", "f_max", "gain_min", "gain_flatmax", "p_max", "out_voa_auto", "pmd", "pdl"),
        *("nf_fit_coeff", "nf_ripple", "gain_ripple", "dgt"),
    ),
}
# By section and `type_def`.
UNCHECKED_IN_EQUIPMENT = {
    ("Fiber", None): ("raman_efficiency",),
    ("Edfa", "fixed_gain"): ("default_config_from_json",),
    ("Edfa", "restoring"): ("default_config_from_json",),
}


def objects_in(value: Json) -> list[Document]:
    """Return the objects in a JSON list, or the value itself if it is one."""
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, dict)]


def kind_of(element: Document) -> str:
    """Return the type of a topology's element, without the prefix that it may have from the YANG form."""
    return str(element.get("type")).rpartition(":")[2]


def element_layout(element: Document) -> KeyLayout | None:
    """Return all that GNPy reads of a topology's element, or None if it does not know its type."""
    kind = kind_of(element)
    if kind not in ELEMENTS:
        return None
    layout = ELEMENTS[kind] | dict.fromkeys(UNCHECKED_ON_ELEMENT.get(kind, ()))
    layout["params"] = (layout["params"] or {}) | dict.fromkeys(UNCHECKED_IN_PARAMS.get(kind, ()))
    return layout


def type_def_of(amplifier: Document) -> str:
    """Return the model of an `Edfa` entry, without the prefix that it may have from the YANG form."""
    return str(amplifier.get("type_def", "variable_gain")).rpartition(":")[2]


def _unchecked_in_entry(section: str, entry: Document) -> tuple[str, ...]:
    """Return the keys that GNPy would read in this equipment entry, though its YANG models refuse them."""
    type_def = type_def_of(entry) if section == "Edfa" else None
    return UNCHECKED_IN_EQUIPMENT.get((section, type_def), ())


def entry_layout(section: str, entry: Document) -> KeyLayout:
    """Return all that GNPy or the plugin reads of an entry in one of the sections of an equipment file."""
    layout = EQUIPMENT[section] | dict.fromkeys(_unchecked_in_entry(section, entry))
    if section == "Edfa":
        layout |= AMPLIFIER_MODELS.get(type_def_of(entry), {})
    return layout


def unchecked_keys(content: Document) -> Iterator[tuple[Document, str]]:
    """Yield each key of a topology or an equipment library that GNPy reads and its check refuses, with its holder."""
    places: list[tuple[Document, tuple[str, ...]]] = []
    for element in objects_in(content.get("elements")):
        kind = kind_of(element)
        places.append((element, UNCHECKED_ON_ELEMENT.get(kind, ())))
        if kind != "Edfa" or element.get("type_variety"):  # GNPy passes over the parameters of an untyped amplifier
            places += [(params, UNCHECKED_IN_PARAMS.get(kind, ())) for params in objects_in(element.get("params"))]
    for section in EQUIPMENT:
        places += [(entry, _unchecked_in_entry(section, entry)) for entry in objects_in(content.get(section))]
    for holder, names in places:
        for name in names:
            if name in holder:
                yield holder, name
