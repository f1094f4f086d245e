import io
import re
import runpy
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from plif.calibration import Calibration
from plif.errors import InputError
from plif.io import read_own_table, write_table
from plif.pipeline.results.film_folder import ResultsFolder
from plif.report import plots, style
from plif.report.html import write_page
from plif.report.page import write_report
from plif.report.plots import canvas
from plif.settings import Settings
from plif.stats import TEXT_COLUMNS

NAMES = ["$5_a$ <script>", "=1+1", "液膜 1", "_плёнка", "007", r"$\frac{"]
RATES = {"vsg_m_s": 30, "vsl_m_s": 0.01}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.texts, self.tags = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def values(self, attribute):
        return [found[attribute] for _, found in self.tags if attribute in found]


@pytest.fixture
def results(root, tmp_path):
    """A stand-in for a results folder, whose tables have been through their files."""
    tables = runpy.run_path(str(root / "tests/stats/synthetic.py"))["tables"]

    def make(*conditions, **sections):
        data, read = tables(*conditions), {}
        found = data.aggregate(**sections)
        for name, table in found.tables.items():
            write_table(table, tmp_path / f"{name}.csv")
            read[name] = read_own_table(tmp_path / f"{name}.csv", TEXT_COLUMNS)
        return SimpleNamespace(
            **read,
            table=read.get,
            frames=data.frames,
            record={
                "created": "2026-01-02T03:04:05+00:00",
                "versions": {"plif": "1.1.0"},
                "inputs": {"calibration": None, "frames": {"absolute": "frames"}},
                "conditions": [],
            },
            path=tmp_path,
            settings=Settings().replace(**sections),
            conditions=data.conditions,
            warnings=found.warnings,
            notes=found.notes,
            calibrations={"": Calibration.from_scale(0.003, (100, 100))},
            exclusions=pd.DataFrame(columns=["condition", "frame", "source", "reason"]),
        )

    return make


def draw(name, folder, **options):
    return getattr(plots, name)(folder, ax=canvas.blank_axes(), **options)


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_samples_page_is_whole_and_needs_no_network(sample_results):
    page = Page(sample_results / "report.html")
    assert all(address.startswith(("data:", "#")) for address in page.values("src") + page.values("href"))
    assert {link[1:] for link in page.values("href") if link.startswith("#")} <= set(page.values("id"))
    shown = {text.replace(" ", "_") for text in page.values("alt")}
    assert shown >= {*plots.__all__, "calibration", "overlay_typical"} - {
        "interfacial_friction",
        "interfacial_roughness",
    }
    assert all((sample_results / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF") for name in shown)
    assert "entrainment of droplets begins between superficial water velocities of 0.0084 and 0.0105 m/s" in page.text
    order = ["simulated frames", "Scale", "Bore 26.15 mm", "A camera at 40°", "Typical frames", "Findings", "trusted"]
    assert order == sorted(order, key=page.text.index)
    assert "an input of the simulation" in page.text and "brackets" not in page.text
    assert "101.325 kPa" in page.text
    assert not re.search(r"\b(nan|inf|None)\b", page.text)


def test_the_samples_figures_show_its_numbers(sample_results):
    folder = ResultsFolder(sample_results)
    summary = folder.summary
    for name, x, y in (("regime_map", "vsg_m_s", "vsl_m_s"), ("regime_map_reynolds", "re_sg", "re_sl")):
        points = np.concatenate([line.get_xydata() for line in draw(name, folder).lines if line.get_zorder() == 3])
        assert sorted(points.tolist()) == sorted(summary[[x, y]].to_numpy().tolist())
    bars = [line.get_ydata().tolist() for line in draw("thickness_vs_gas", folder).lines if line.get_linewidth() == 0.8]
    assert sorted(bars) == sorted(summary[["median_low_mm", "median_high_mm"]].to_numpy().tolist())
    limits = {line.get_label(): line.get_xydata()[0] for line in draw("onset_map", folder).lines}
    assert limits["Wallis (1969)"][0] == pytest.approx(13.1, abs=0.1)
    assert limits["Turner et al. (1969)"][0] == pytest.approx(14.5, abs=0.1)
    assert limits["Re$_{sl}$ = 250"][1] == pytest.approx(0.0096, abs=1e-4)


def test_only_simulated_results_say_so_and_they_do_in_every_figure(sample_results, results):
    def marked(ax):
        return style.SIMULATED in [text.get_text() for text in ax.texts]

    folder = ResultsFolder(sample_results)
    assert folder.record["simulated"] is True
    assert all(marked(draw(name, folder)) for name in plots.__all__ if not name.startswith("interfacial"))
    assert not marked(draw("regime_map", results(RATES)))


def test_a_rig_that_sees_no_droplets_gives_its_basis_in_the_page_and_on_the_maps(results):
    blind = {"vsg_m_s": 30, "droplets": np.nan}
    folder = results(
        blind | {"vsl_m_s": 0.008, "spots": 0.2, "bubbles": 1}, blind | {"vsl_m_s": 0.012, "spots": 5, "bubbles": 9}
    )
    text = Page(write_report(folder)).text
    assert "bright spots and bubbles set in between" in text and "cannot be seen; spots risen" in text
    assert "lies in 1 of 1 bracket" in text and "simulated frames" not in text
    assert "Onset, from\nspots and bubbles" in labels(draw("onset_map", folder))
    assert any(label.endswith("spots risen") for label in labels(draw("regime_map", folder)))
    assert draw("droplet_rate", folder).get_ylabel() == "Bright spots per frame"


def test_the_convergence_lines_differ_and_lie_within_the_axes(sample_results):
    ax = draw("convergence", ResultsFolder(sample_results))
    assert len({(str(line.get_color()), line.get_linestyle()) for line in ax.lines}) == len(ax.lines) == 15
    assert max(abs(line.get_ydata()).max() for line in ax.lines) < ax.get_ylim()[1]


def test_names_stay_text_in_the_page_and_the_figures(results):
    folder = results(*({"condition": name, "droplets": 3} for name in NAMES), report={"title": "<b>Run & rig"})
    page = Page(write_report(folder))
    assert folder.summary["condition"].tolist() == NAMES
    assert {*NAMES, "<b>Run & rig"} <= set(page.texts)
    assert "script" not in {tag for tag, _ in page.tags}
    assert "There is no onset or regime map" in page.text
    shown = labels(draw("percent_change", folder))
    assert shown == [r"1. \$5_a\$ <script>", "2. =1+1", "No. 3", "4. _плёнка", "5. 007", r"6. \$\frac{"]


def test_a_path_in_a_foreign_encoding_can_stand_in_a_page(tmp_path):
    assert r"lat\udce9" in write_page("base.html", tmp_path / "a.html", title="lat\udce9").read_text("utf-8")


@pytest.mark.parametrize("condition", [{"n": 1}, {"thickness": [np.nan] * 2}])
def test_a_page_with_next_to_nothing_drops_its_stale_figures_and_no_others(results, condition):
    folder = results(condition)
    (folder.path / "figures").mkdir()
    for name in ("regime_map.png", "regime_map.pdf", "mine.png"):
        (folder.path / "figures" / name).touch()
    page = Page(write_report(folder))
    assert not list(folder.path.glob("figures/regime*")) and (folder.path / "figures/mine.png").exists()
    assert {link[1:] for link in page.values("href") if link.startswith("#")} <= set(page.values("id"))
    assert "1 condition with" in page.text and not re.search(r"\b(nan|inf|None)\b", page.text)


HARD = {
    "all dry": [{**RATES, "thickness": 0, "vsl_m_s": 0, "dpdl_pa_m": 500}],
    "many rates and bores": [
        {
            "condition": "W" * 60 + str(i),
            "vsg_m_s": 8 * 1.15 ** (i // 2),
            "vsl_m_s": 0.001 * 1.25**i,
            "pipe_diameter_mm": (26, 50)[i % 2],
            "dpdl_pa_m": 2000,
            "regime": ["CH", "CH-RING", "ARING", "ARIV", "APW", "AR", "AR-b", "AP", "dry", ""][i % 10],
            "droplets": 5 * i,
            "bubbles": 3,
            "n": 1 + i % 10 if i % 10 < 9 else 2,
        }
        for i in range(28)
    ],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", HARD)
def test_nothing_is_cut_off_or_warns_in_hard_cases(results, case):
    folder, drawn = results(*HARD[case], report={"nichol_overlay": True}), 0
    for name in plots.__all__:
        try:
            ax = draw(name, folder)
        except canvas.NothingToDrawError:
            continue
        with style.look():
            box = ax.figure.get_tightbbox()
        width, height = ax.figure.get_size_inches()
        assert box.x0 >= 0 and box.y0 >= 0 and box.x1 <= width and box.y1 <= height, name
        drawn += 1
    assert drawn >= (9 if case == "all dry" else 15)


def test_nichols_points_are_optional(results):
    folder = results(RATES)
    assert "Nichol (2017)" not in labels(draw("thickness_vs_gas", folder))
    for ax in (
        draw("thickness_vs_gas", folder, nichol=True),
        draw("thickness_vs_water", results(RATES, report={"nichol_overlay": True})),
    ):
        assert [len(line.get_xdata()) for line in ax.lines if line.get_label() == "Nichol (2017)"] == [37]


def test_a_figure_draws_on_the_callers_axes_or_on_pyplot(results):
    folder, mine = results(RATES), Figure().subplots(2, 2)[0, 1]
    place = mine.get_position().bounds
    assert plots.thickness_distribution(folder, ax=mine) is mine and mine.get_position().bounds == place
    mine.figure.savefig(io.BytesIO())
    assert plots.regime_map(folder).figure is pyplot.gcf()
    pyplot.close()


def test_a_figure_says_what_it_lacks_and_opens_no_window(results):
    folder, before = results({}), pyplot.get_fignums()
    with pytest.raises(InputError, match="both flow rates"):
        plots.regime_map(folder)
    with pytest.raises(InputError, match='"other"'):
        plots.running_thickness(folder, condition="other")
    assert pyplot.get_fignums() == before
