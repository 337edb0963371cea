"""A survey of a network as tables, and as a summary for the terminal."""

from collections import Counter
from collections.abc import Iterable

from ...planning.survey.lightpaths import BlockedRow, LightpathRow
from ...planning.survey.pairs import PairRow, SectionRow
from ...planning.survey.survey import Survey
from ...plugin.network.routes import SAME_SITE, count_pairs
from ...units import TBPS
from .columns import Table, counted, csv_bytes, row_table, shown, too_wide_lines

HEADINGS = {
    "band": "\nBand",
    "worst_gsnr_db": "Worst GSNR\n(dB)",
    "worst_margin_db": "Worst margin\n(dB)",
    "capacity_tbps": "Mean for a\npair (Tb/s)",
    "served": "Pairs with\na mode",
}


def survey_files(survey: Survey) -> dict[str, bytes]:
    """Return the tables of the pairs and the sections, by file name."""
    return {
        "pairs.csv": csv_bytes(row_table(PairRow, survey.pairs)),
        "sections.csv": csv_bytes(row_table(SectionRow, survey.sections)),
    }


def request_files(survey: Survey) -> dict[str, bytes]:
    """Return the tables of the lightpaths and the blocked requests, by file name."""
    return {
        "lightpaths.csv": csv_bytes(row_table(LightpathRow, survey.lightpaths)),
        "blocked.csv": csv_bytes(row_table(BlockedRow, survey.blocked)),
    }


def _least(values: Iterable[float | None]) -> float | None:
    """Return the least of the values that are not None, if there are any."""
    return min((value for value in values if value is not None), default=None)


def wide_grid_pairs(survey: Survey) -> int:
    """Return the number of pairs that have a mode on a wider grid than the design's."""
    return count_pairs(key for key, modes in survey.modes.items() if modes.is_wide)


def _band_table(survey: Survey) -> Table:
    """Return the summary's table, which has a row for each band."""
    bands = survey.by_band()
    return {
        "band": list(bands),
        "worst_gsnr_db": [_least(row.worst_gsnr_db for row in rows) for rows in bands.values()],
        "worst_margin_db": [_least(row.margin_db for row in rows) for rows in bands.values()],
        "capacity_tbps": [survey.capacity_of(rows) / TBPS for rows in bands.values()],
        "served": [sum(row.throughput_gbps > 0 for row in rows) for rows in bands.values()],
    }


def _note_lines(survey: Survey) -> list[str]:
    """Count the rows of each note, and say how they enter the mean."""
    lines = []
    for note in dict.fromkeys(row.note for row in survey.pairs if row.note):
        rows = [row for row in survey.pairs if row.note == note]
        line = f"{counted(len(rows), 'row')} of pairs.csv: {note}"
        causes = Counter(row.limited_by for row in rows if row.limited_by and not row.throughput_gbps)
        if causes:
            line += f", limited by {', '.join(f'{cause} on {number}' for cause, number in causes.most_common())}"
        if note == SAME_SITE:
            line += ". Such pairs are inside one site, and are left out of the mean."
        elif not any(row.throughput_gbps for row in rows):
            line += ". The mean counts 0 for each."
        lines.append(line)
    return lines


def pair_lines(survey: Survey) -> list[str]:
    """Return the summary of the pairs at full load: a table by band, and notes on the pairs that stand out."""
    lines = [shown(_band_table(survey), HEADINGS), "", *_note_lines(survey)]
    one_way = [row for row in survey.pairs if row.throughput_gbps and row.two_way_mode != row.mode]
    if one_way:
        lines.append(
            f"The way back does not carry the mode of {counted(count_pairs(one_way), 'pair')}: see two_way_mode."
        )
    wide = wide_grid_pairs(survey)
    if wide:
        lines.append(
            f"The mode of {counted(wide, 'pair')} needs wider slots than the design's: see spacing_ghz. "
            f"On the design's grid alone, the mean is {survey.load_grid_capacity / TBPS:.1f} Tb/s."
        )
    return lines + too_wide_lines(survey.too_wide)


def request_lines(survey: Survey) -> list[str]:
    """Return the summary of the requests: the lightpaths, their worst margins, and why any were blocked."""
    rows = survey.lightpaths
    headline = f"{counted(len(rows), 'lightpath')} lit."
    real_db = _least(row.margin_db for row in rows)
    full_db = _least(row.full_load_margin_db for row in rows)
    if real_db is not None and full_db is not None:
        headline += f" The worst margin is {real_db:.2f} dB under the real load, and {full_db:.2f} dB at full load."
    lines = [headline]
    failing = sum(row.margin_db is None or row.margin_db < 0 for row in rows)
    if failing:
        lines.append(f"The mode does not close under the real load on {counted(failing, 'lightpath')}.")
    for reason, count in Counter(row.reason for row in survey.blocked).items():
        lines.append(f"{counted(count, 'request')} blocked as {reason}: see blocked.csv")
    return lines
